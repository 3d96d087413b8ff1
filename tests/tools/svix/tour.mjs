// Uses each operation through Svix's JavaScript client, and prints each request's method and path.
// Usage: node tour.mjs URL TOKEN
import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { setTimeout } from "node:timers/promises";
import { MessageStatus, Svix, Webhook, messageInRaw } from "svix";

const [serverUrl, token] = process.argv.slice(2);
const secret = `whsec_${"QUJD".repeat(8)}`;
const pushes = [];
const statuses = [];

const receiver = createServer(async (request, response) => {
  pushes.push({ headers: request.headers, body: await text(request) });
  response.writeHead(statuses.pop() ?? 200).end("noted");
}).listen(0, "127.0.0.1");
await once(receiver, "listening");
const url = `http://127.0.0.1:${receiver.address().port}/`;

const send = globalThis.fetch;
globalThis.fetch = (target, options) => {
  console.log(options.method, new URL(target).pathname);
  return send(target, options);
};

async function until(what, probe) {
  for (const deadline = Date.now() + 60_000; Date.now() < deadline; await setTimeout(50)) {
    const found = await probe();
    if (found) return found;
  }
  assert.fail(`gave up waiting until ${what}`);
}

async function nextPush(key = secret) {
  const { headers, body } = await until("a webhook arrives", () => pushes.shift());
  const ofSvix = Object.entries(headers).filter(([name]) => name.startsWith("svix-"));
  return { headers, body, payload: new Webhook(key).verify(body, Object.fromEntries(ofSvix)) };
}

const each = (list, member) => list.data.map((item) => item[member]);
const svix = new Svix(token, { serverUrl });
await svix.health.get();

const schemas = { 1: { type: "object", examples: [{ total: 7 }] } };
const type = await svix.eventType.create({ name: "invoice.paid", description: "Paid", schemas });
assert.deepEqual(await svix.eventType.get("invoice.paid"), type);
await svix.eventType.update("beta.event", { description: "New", featureFlag: "beta" });
assert.equal((await svix.eventType.patch("beta.event", { description: "Newer" })).featureFlag, "beta");
await svix.eventType.create({ name: "gone", description: "" });
await svix.eventType.delete("gone", { expunge: true });
assert.deepEqual(each(await svix.eventType.list({ includeArchived: true }), "name"), ["beta.event", "invoice.paid"]);

const acme = await svix.application.create({ name: "Acme", uid: "acme", rateLimit: 500 });
assert.deepEqual(await svix.application.get(acme.id), acme);
assert.deepEqual(await svix.application.getOrCreate({ name: "Other", uid: "acme" }), acme);
assert.equal((await svix.application.patch("acme", { name: "Acme Ltd" })).rateLimit, 500);
const other = await svix.application.update("other", { name: "Other", uid: "other" });
const last = await svix.application.list({ limit: 1, iterator: acme.id });
assert.deepEqual(last.data, [other]);
assert.deepEqual(each(await svix.application.list({ iterator: last.prevIterator }), "id"), [acme.id]);
await svix.application.delete(other.id);
await assert.rejects(svix.application.get("other"), { code: 404 });

const members = { url, uid: "main", version: 2, filterTypes: ["invoice.paid"], rateLimit: 100 };
const main = await svix.endpoint.create("acme", { ...members, secret, headers: { "X-Team": "a" } });
assert.deepEqual([main.version, main.filterTypes, main.rateLimit], [2, ["invoice.paid"], 100]);
assert.deepEqual(await svix.endpoint.get("acme", "main"), main);
assert.deepEqual((await svix.endpoint.update("acme", main.id, { ...main, channels: ["eu"] })).channels, ["eu"]);
assert.equal((await svix.endpoint.patch("acme", "main", { description: "Billing" })).version, 2);
const spare = await svix.endpoint.create("acme", { url });
assert.deepEqual(each(await svix.endpoint.list("acme", { order: "ascending" }), "id"), [main.id, spare.id]);
await svix.endpoint.delete("acme", spare.id);
await assert.rejects(svix.endpoint.create("acme", { url, filterTypes: [] }), { code: 422 });
await svix.endpoint.updateHeaders("acme", "main", { headers: { Authorization: "Bearer k", "X-Old": "1" } });
await svix.endpoint.patchHeaders("acme", "main", { headers: { "X-New": "2" }, deleteHeaders: ["X-Old"] });
assert.deepEqual(await svix.endpoint.getHeaders("acme", "main"), {
  headers: { "X-New": "2" },
  sensitive: ["Authorization"],
});
await svix.endpoint.rotateSecret("acme", "main");
const { key } = await svix.endpoint.getSecret("acme", "main");
assert.notEqual(key, secret);

const paid = { eventType: "invoice.paid", payload: { total: 12 }, channels: ["eu"], tags: ["ignored"] };
statuses.push(500);
const message = await svix.message.create("acme", { ...paid, eventId: "in_1", payloadRetentionPeriod: 90 });
const first = await nextPush();
assert.deepEqual([first.headers["svix-id"], first.headers.authorization], [message.id, "Bearer k"]);
assert.deepEqual(first.payload, paid.payload);
assert.deepEqual(await svix.message.get("acme", "in_1"), message);
const elsewhere = await svix.message.create("acme", { ...paid, channels: ["us"] });
assert.deepEqual(each(await svix.message.list("acme"), "id"), [elsewhere.id, message.id]);
const filters = { channel: "eu", eventTypes: ["invoice.paid", "other"], after: new Date(Date.now() - 3_600_000) };
assert.deepEqual(each(await svix.message.list("acme", filters), "id"), [message.id]);

const attempts = svix.messageAttempt;
const failed = await until("the attempt is recorded", async () => (await attempts.listByMsg("acme", "in_1")).data[0]);
assert.deepEqual([failed.status, failed.response, failed.endpointId], [MessageStatus.Fail, "noted", main.id]);
assert.deepEqual(await attempts.get("acme", message.id, failed.id), failed);
assert.deepEqual(each(await attempts.listByEndpoint("acme", "main", { statusCodeClass: 500 }), "id"), [failed.id]);
await attempts.expungeContent("acme", message.id, failed.id);
assert.notEqual((await attempts.get("acme", message.id, failed.id)).response, "noted");
assert.deepEqual(each(await attempts.listAttemptedMessages("acme", "main", { status: MessageStatus.Fail }), "id"), [
  message.id,
]);

assert.equal((await svix.endpoint.recover("acme", "main", { since: filters.after })).status, "running");
assert.equal((await nextPush(key)).headers["svix-id"], message.id);
await until("the delivery has succeeded", async () => {
  const { data } = await attempts.listAttemptedDestinations("acme", message.id);
  return data[0].id === main.id && data[0].status === MessageStatus.Success;
});
await until("the success is counted", async () => (await svix.endpoint.getStats("acme", "main")).success === 1);
await attempts.resend("acme", "in_1", main.id);
assert.equal((await nextPush()).headers["svix-id"], message.id);
await svix.message.expungeContent("acme", elsewhere.id);
assert.deepEqual((await svix.message.get("acme", elsewhere.id)).payload, { expired: true });

await svix.endpoint.sendExample("acme", "main", { eventType: "invoice.paid" });
assert.deepEqual((await nextPush()).payload, { total: 7 });
await svix.message.create("acme", { ...messageInRaw("invoice.paid", "[1.0, 2]"), channels: ["eu"] });
assert.equal((await nextPush()).body, "[1.0, 2]");

const access = await svix.authentication.appPortalAccess("new", { application: { name: "New", uid: "new" } });
const customer = new Svix(access.token, { serverUrl });
assert.deepEqual(each(await customer.eventType.list(), "name"), ["invoice.paid"]);
await assert.rejects(customer.endpoint.list("acme"), { code: 404 });
await customer.authentication.logout();
await assert.rejects(customer.endpoint.list("new"), { code: 401 });
assert.ok((await svix.authentication.dashboardAccess("new")).url.startsWith(serverUrl));
receiver.close();
