// A customer recovers all their endpoints, and the admin all tenants.

import assert from "node:assert/strict";
import { OPERATORS_WORDS, rows, submit } from "./steps.js";
import { fill, follow, given, sees, signIn, withPage } from "./browser.js";

async function seesCounts(page, counts) {
  await page.locator("#count-missing", { hasText: /\d/ }).waitFor();
  assert.deepEqual(await page.locator(".counted").allInnerTexts(), counts);
}

const tick = (page, kind, checked) => page.getByRole("checkbox", { name: new RegExp(`^${kind}`) }).setChecked(checked);

async function seesEnd(page, queued) {
  await sees(page, "The recovery has ended");
  await page.locator("h1 + .badge", { hasText: "Finished" }).waitFor();
  await sees(page, queued);
  assert.equal(await page.locator("progress").getAttribute("value"), "100");
}

await withPage(async (page) => {
  await page.goto(given.link, { waitUntil: "commit" });
  await page.getByRole("heading", { name: "Overview" }).waitFor();
  await follow(page, "Recovery");
  await submit(page, "Count");
  await seesCounts(page, ["1", "0", "1"]);

  // The span on screen holds nothing, though the one that was counted does.
  await fill(page, "From (UTC)", "2020-01-01");
  await fill(page, "Until (UTC)", "2020-01-02");
  await submit(page, "Recover all endpoints");
  await seesEnd(page, "0 deliveries queued");
  await sees(page, "From Jan 1 2020");

  await follow(page, "Recovery");
  await tick(page, "Failed", false);
  await tick(page, "Waiting", false);
  await submit(page, "Recover all endpoints");
  await sees(page, "Choose at least one kind");
  assert.doesNotMatch(await page.locator("main").innerText(), OPERATORS_WORDS);
  await tick(page, "Missed", true);
  await submit(page, "Recover all endpoints");
  await seesEnd(page, "1 delivery queued");
  assert.doesNotMatch(await page.locator("main").innerText(), OPERATORS_WORDS);

  await page.context().clearCookies();
  await signIn(page, given.user, given.password);
  await follow(page, "Recovery");
  await submit(page, "1 hour");
  await seesCounts(page, ["2", "1", "0"]);
  await submit(page, "Recover all tenants");
  await seesEnd(page, "3 deliveries queued");
  await sees(page, "4 of 4 endpoints done");

  await follow(page, "Recovery");
  const recent = (await rows(page)).map((row) => row.replace(/^Finished .*:\d\d /, ""));
  assert.deepEqual(recent, ["All tenants Failed, Waiting 3", "Tenant shop Missed 1", "Tenant shop Failed, Waiting 0"]);
  await page.locator("tbody a").first().click();
  await sees(page, "3 deliveries queued");
});
