// What a script does beside its page: calls to the API as the tenant, and receivers of its own.

import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { setTimeout } from "node:timers/promises";
import { call } from "./steps.js";
import { given } from "./browser.js";

const PATIENCE_MS = 60_000;

export async function api(method, path, body) {
  const response = await call(method, `tenants/${given.user}/${path}`, body);
  const answer = await response.text();
  assert(response.ok, `${method} ${path}: ${answer}`);
  return answer && JSON.parse(answer);
}

export async function until(what, check) {
  for (const end = Date.now() + PATIENCE_MS; Date.now() < end; await setTimeout(50)) {
    const found = await check();
    if (found) return found;
  }
  assert.fail(`never: ${what}`);
}

export const deliveries = async (query) => (await api("GET", `deliveries?limit=200&${query}`)).data;

/** `answer` gives a status, or a status and a body, and may take its time. */
export async function receiver(answer = () => 200) {
  const made = { requests: [], answer };
  const server = createServer(async (request, response) => {
    made.requests.push({ method: request.method, url: request.url, headers: request.headers, body: await text(request) });
    const [status, body] = [await made.answer()].flat();
    response.writeHead(status, { connection: "close" }).end(body);
  });
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  return Object.assign(made, { url: `http://127.0.0.1:${server.address().port}/` });
}

/** For an answer that waits until the script lets it go. */
export function gate() {
  let open;
  const opened = new Promise((resolve) => (open = resolve));
  return { opened, open };
}

/** What a screen reader is told of a field, beside its label. */
export async function noteOf(page, label) {
  const field = page.getByLabel(label, { exact: true });
  assert(await field.isVisible(), `${label} is not on screen`);
  return page.locator(`[id="${await field.getAttribute("aria-describedby")}"]`).innerText();
}
