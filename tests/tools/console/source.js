// A source's page stays open while the source is mended. Its rejects are then discarded together.

import assert from "node:assert/strict";
import { api, submit } from "./steps.js";
import { follow, given, sees, signIn, withPage } from "./browser.js";

/** The test watches for these tenants. */
const askFor = (step) => api("POST", "tenants", { apiKey: step });
const messages = async (page) => (await page.locator("#rejects pre").allInnerTexts()).sort();
const tick = (page, message) => page.locator("#rejects li", { hasText: message }).getByRole("checkbox").check();

await withPage(async (page) => {
  await signIn(page, given.user, given.password);
  await page.goto("/console/sources/billing");
  await sees(page, "It keeps trying");
  await askFor("mend");
  await sees(page, "wrong 5");
  await page.locator("h1 + .badge", { hasText: "Running" }).waitFor();
  assert.equal(await page.getByText("It keeps trying").count(), 0);

  await tick(page, "wrong 2");
  await tick(page, "wrong 4");
  await page.mouse.move(0, 0);
  await askFor("warn");
  await page.getByRole("heading", { name: "1 warning" }).waitFor();
  await sees(page, "ids are gone");
  await submit(page, "Discard the ticked…");
  await sees(page, "Discard 2 rejects?");
  await submit(page, "Discard permanently");
  await sees(page, "2 rejects discarded.");
  assert.deepEqual(await messages(page), ["wrong 1", "wrong 3", "wrong 5"]);

  await submit(page, "Replay rejects");
  await page.locator("#notice.warning", { hasText: "No reject was taken" }).waitFor();
  await submit(page, "Discard the ticked…");
  await page.locator("#notice.warning", { hasText: "Nothing was discarded" }).waitFor();

  await follow(page, "Discard all…");
  await sees(page, "3 rejects?");
  await askFor("reject");
  const watcher = await page.context().newPage();
  await watcher.goto("/console/sources/billing");
  await watcher.locator("#rejects pre", { hasText: "late" }).waitFor();
  await submit(page, "Discard permanently");
  await sees(page, "3 rejects discarded.");
});
