// What the browser scripts share. tests/it/console/browser.rs starts the servers, and runs them.

import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";

const HOSTS = "MAP *.test 127.0.0.1, MAP *localhost 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1";

export const given = JSON.parse(process.env.CONSOLE_TEST);

/**
 * Runs `script` with a page, and fails if any page throws, breaks its policy or asks for anything that is not the server's.
 * @param {(page: import("playwright-core").Page) => Promise<void>} script
 * @param {{origins?: string[], args?: string[]}} more origins that may be asked too, and arguments for Chromium
 */
export async function withPage(script, { origins = [], args = [] } = {}) {
  const executablePath = process.env.PATH.split(delimiter).map((folder) => join(folder, "chromium")).find(existsSync);
  assert(executablePath, "chromium is not on PATH; scripts/setup installs it");
  const browser = await chromium.launch({
    executablePath,
    // Chromium's sandbox refuses to run as root.
    chromiumSandbox: process.getuid() !== 0,
    args: ["--disable-background-networking", "--no-proxy-server", `--host-resolver-rules=${HOSTS}`, ...args],
  });
  try {
    const permissions = ["clipboard-read", "clipboard-write"];
    // The tests' certificates are of their own making.
    const context = await browser.newContext({ baseURL: given.url, permissions, ignoreHTTPSErrors: true });
    context.setDefaultTimeout(60_000);
    const faults = [];
    context.on("weberror", (error) => faults.push(error.error().message));
    // A page that refuses to be framed keeps to its policy.
    const breaksPolicy = (text) => /Content.Security.Policy/.test(text) && !text.includes('"frame-ancestors');
    context.on("console", (message) => breaksPolicy(message.text()) && faults.push(message.text()));
    const isAllowed = (url) => [given.url, ...origins].some((start) => url.startsWith(`${start}/`));
    context.on("request", (request) => isAllowed(request.url()) || faults.push(request.url()));
    const page = await context.newPage();
    await script(page).catch(async (error) => {
      console.error(`At ${page.url()}:\n${await page.locator("body").innerText()}`);
      throw error;
    });
    assert.deepEqual(faults, []);
  } finally {
    await browser.close();
  }
}

export const sees = (page, text) => page.getByText(text).filter({ visible: true }).first().waitFor();
export const press = (page, name) => page.getByRole("button", { name, exact: true }).click();
export const fill = (page, label, text) => page.getByLabel(label, { exact: true }).fill(text);

/** Waits until the page behind the link has loaded, with its script. */
export async function follow(page, name) {
  await page.waitForLoadState();
  const loaded = page.waitForEvent("load");
  await page.getByRole("link", { name, exact: true }).first().click();
  await loaded;
}

/** By keyboard alone. */
export async function signIn(page, user, password) {
  await page.goto(`${given.url}/console`);
  await page.locator("#user:focus").waitFor();
  await page.keyboard.insertText(user);
  await page.keyboard.press("Tab");
  await page.keyboard.insertText(password);
  await page.keyboard.press("Enter");
  await page.getByRole("heading", { name: "Overview" }).waitFor();
}

export async function publish(event) {
  const response = await fetch(`${given.url}/v1/tenants/${given.user}/events`, {
    method: "POST",
    headers: { authorization: `Basic ${btoa(`${given.user}:${given.password}`)}`, "content-type": "application/json" },
    body: JSON.stringify(event),
  });
  assert.equal(response.status, 202);
}
