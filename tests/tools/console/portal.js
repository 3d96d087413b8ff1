// What the scripts about a customer's pages share.

import assert from "node:assert/strict";
import { given } from "./browser.js";

/**
 * Ends a session behind its browser's back.
 * @param {import("playwright-core").Page} page
 * @param {string} path the start of its cookie's path
 */
export async function endSession(page, path = "/console") {
  const cookies = await page.context().cookies();
  const { name, value } = cookies.find((cookie) => cookie.name === "pushcart_session" && cookie.path.startsWith(path));
  const headers = { cookie: `${name}=${value}`, origin: given.url };
  const response = await fetch(`${given.url}/console/sign-out`, { method: "POST", headers, redirect: "manual" });
  assert.equal(response.status, 303);
}

/** @param {import("playwright-core").Page | import("playwright-core").Frame} page @param {string} name */
export async function heading(page, name) {
  await page.getByRole("heading", { name, level: 1 }).waitFor();
  await page.waitForLoadState();
}

/** @param {import("playwright-core").Page} page @param {string} link */
export async function enter(page, link) {
  await page.goto(link, { waitUntil: "commit" });
  await heading(page, "Overview");
}

/** With CONSOLE_SCREENSHOTS=<folder>, it keeps a picture. @param {import("playwright-core").Page} page @param {string} name */
export async function picture(page, name) {
  const folder = process.env.CONSOLE_SCREENSHOTS;
  if (folder) await page.screenshot({ path: `${folder}/portal-${name}.png`, fullPage: true });
}
