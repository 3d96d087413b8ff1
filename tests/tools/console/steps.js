// Calls to the API, and steps that the scripts of several pages take.

import assert from "node:assert/strict";
import { given } from "./browser.js";

export const basic = (user, password) => `Basic ${btoa(`${user}:${password}`)}`;

/** Calls the API, with the script's credentials unless told otherwise. */
export function call(method, path, body, authorization = basic(given.user, given.password)) {
  const headers = { authorization, "content-type": "application/json" };
  return fetch(`${given.url}/v1/${path}`, { method, headers, body: JSON.stringify(body) });
}

/** The answer to a call that succeeds. */
export async function api(method, path, body) {
  const response = await call(method, path, body);
  assert(response.ok, `${method} ${path}: ${response.status}`);
  return response.json();
}

/** Presses a button, and waits for the page that it leads to. */
export async function submit(page, name) {
  await page.waitForLoadState();
  const loaded = page.waitForEvent("load");
  await page.getByRole("button", { name, exact: true }).click();
  await loaded;
}

export const unfold = (page, text) => page.locator("summary", { hasText: text }).click();
export const valueOf = (page, label) => page.getByLabel(label, { exact: true }).inputValue();
export const rows = async (page) => (await page.locator("tbody tr").allInnerTexts()).map((row) => row.replace(/\s+/g, " ").trim());

/** The words that a customer is not to see. */
export const OPERATORS_WORDS = /tenant|server|node|shard|source|plugin|admin|settings|helpdesk/i;
