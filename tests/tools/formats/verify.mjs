// Gives a request to another project's own library. Takes its name, a secret, and the request as JSON; prints the verdict.
import "@shopify/shopify-api/adapters/web-api";

const [library, secret, request] = process.argv.slice(2);
const { headers, body } = JSON.parse(request);

const verifiers = {
  async Stripe() {
    const { default: Stripe } = await import("stripe");
    try {
      Stripe.webhooks.constructEvent(body, headers["stripe-signature"], secret);
      return true;
    } catch (error) {
      if (error.type === "StripeSignatureVerificationError") return false;
      throw error;
    }
  },
  async GitHub() {
    const { verify } = await import("@octokit/webhooks-methods");
    return verify(secret, body, headers["x-hub-signature-256"]);
  },
  async Shopify() {
    const { shopifyApi, ApiVersion, LogSeverity } = await import("@shopify/shopify-api");
    const settings = { apiKey: "key", apiSecretKey: secret, hostName: "localhost", isEmbeddedApp: false };
    const shopify = shopifyApi({ ...settings, apiVersion: ApiVersion.October25, logger: { level: LogSeverity.Error } });
    const rawRequest = new Request("http://localhost/", { method: "POST", headers, body });
    return (await shopify.webhooks.validate({ rawBody: body, rawRequest })).valid;
  },
  async Slack() {
    const { default: bolt } = await import("@slack/bolt");
    return bolt.isValidSlackRequest({ signingSecret: secret, body, headers });
  },
  async CloudEvents() {
    const { HTTP } = await import("cloudevents");
    const event = HTTP.toEvent({ headers, body });
    event.validate();
    return event;
  },
};

console.log(JSON.stringify(await verifiers[library]()));
