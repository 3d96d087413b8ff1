// A webhook receiver that verifies each request and handles each event once.
//
//   WEBHOOK_SECRET=whsec_... node receiver.mjs [PORT]
//   WEBHOOK_PUBLIC_KEY=whpk_... WEBHOOK_ENDPOINT_ID=... node receiver.mjs [PORT]

import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { Webhook, WebhookAsymmetric, WebhookVerificationError } from "standardwebhooks";

const MOST_BYTES = 1 << 20;
const MOST_REMEMBERED = 100_000;

const { WEBHOOK_SECRET, WEBHOOK_PUBLIC_KEY, WEBHOOK_ENDPOINT_ID } = process.env;
const webhook = WEBHOOK_PUBLIC_KEY
  ? new WebhookAsymmetric(WEBHOOK_ENDPOINT_ID, [WEBHOOK_PUBLIC_KEY])
  : new Webhook(WEBHOOK_SECRET);

/**
 * Lost on a restart. In production, store the id in the same transaction as the work, as receiver.py does.
 * @type {Set<string>}
 */
const handled = new Set();

/**
 * Your work goes here.
 * @param {string} id
 * @param {unknown} payload
 */
function handle(id, payload) {
  console.log("handled", id, JSON.stringify(payload));
}

/**
 * @param {import("node:http").IncomingMessage} request
 * @returns {Promise<number>} the status to respond with
 */
async function receive(request) {
  if (!(Number(request.headers["content-length"]) <= MOST_BYTES)) return 413;
  // The signature covers the raw bytes, so verify before anything parses them.
  const payload = webhook.verify(await buffer(request), request.headers);
  const id = request.headers["webhook-id"];
  if (handled.has(id)) {
    console.log("duplicate", id);
    return 204;
  }
  handle(id, payload);
  handled.add(id);
  if (handled.size > MOST_REMEMBERED) handled.delete(handled.values().next().value);
  return 204;
}

const server = createServer(async (request, response) => {
  try {
    response.statusCode = await receive(request);
  } catch (error) {
    console.error(error.message);
    response.statusCode = error instanceof WebhookVerificationError ? 401 : 500;
  }
  response.end();
});
server.listen(Number(process.argv[2] ?? 8082), "127.0.0.1", () => {
  console.log(`listening on http://127.0.0.1:${server.address().port}`);
});
