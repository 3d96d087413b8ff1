// Under a proxy's path, no request fails and none leaves that path. With CONSOLE_SCREENSHOTS=<folder> it keeps pictures.

import assert from "node:assert/strict";
import { fill, follow, given, press, sees, signIn, withPage } from "./browser.js";

async function picture(page, name) {
  const folder = process.env.CONSOLE_SCREENSHOTS;
  if (folder) await page.screenshot({ path: `${folder}/proxied-${name}.png` });
}

async function asAdmin(page) {
  await signIn(page, given.user, given.password);
  const cookies = await page.context().cookies();
  assert.deepEqual(cookies.map(({ path, secure }) => ({ path, secure })), [{ path: "/webhooks/console", secure: true }]);
  for (const path of given.pages) {
    await page.goto(given.url + path);
    assert.equal(page.url(), given.url + path);
  }
  await follow(page, "All tenants");
  await page.locator("summary").click();
  await fill(page, "API key", "added");
  await press(page, "Add tenant");
  await page.getByRole("heading", { name: "Tenant added" }).waitFor();
  await follow(page, "Open the tenant");
  await press(page, "Sign out");
  await page.getByRole("heading", { name: "Sign in" }).waitFor();
  assert.deepEqual(await page.context().cookies(), []);
}

async function asCustomer(page) {
  await page.goto(given.link, { waitUntil: "commit" });
  await sees(page, "Can manage");
  await follow(page, "Retry schedule");
  await fill(page, "Delays between attempts", "30m, 90m");
  await sees(page, "3 attempts over 2h");
  await press(page, "Save schedule");
  await sees(page, "Custom");
  await picture(page, "console");
}

async function tryTheApi(page) {
  await page.goto(`${given.url}/docs`);
  await page.locator("#operations-operations-checkAlive .opblock-summary-control").click();
  await press(page, "Try it out");
  const answered = page.waitForResponse(`${given.url}/healthz`);
  await press(page, "Execute");
  assert.deepEqual(await (await answered).json(), { status: "ok" });
  await page.locator(".curl-command").getByText(`${given.url}/healthz`).waitFor();
  await picture(page, "docs");
}

await withPage(async (page) => {
  const failed = [];
  page.on("response", (response) => response.status() >= 400 && failed.push(`${response.status()} ${response.url()}`));
  // Leaving a page aborts what it was still loading.
  page.on("requestfailed", (request) => request.failure().errorText === "net::ERR_ABORTED" || failed.push(request.url()));
  await asAdmin(page);
  await asCustomer(page);
  await tryTheApi(page);
  assert.deepEqual(failed, []);
});
