// A tenant adds an endpoint, watches a delivery fail, reads why, mends the URL, recovers, and sees it delivered.

import assert from "node:assert/strict";
import { fill, follow, given, press, publish, sees, signIn, withPage } from "./browser.js";

await withPage(async (page) => {
  await signIn(page, given.user, given.password);
  await follow(page, "Add an endpoint");
  await fill(page, "URL", "not a URL");
  await fill(page, "Description", "Ledger");
  await fill(page, "Other types and patterns", "INVOICE_CREATION");
  await press(page, "Add endpoint");
  await sees(page, "URL: must be an http or https URL");
  await fill(page, "URL", given.wrongUrl);
  await press(page, "Add endpoint");
  await sees(page, "Endpoint added");

  await follow(page, "Deliveries");
  await follow(page, "Watch live");
  await sees(page, "No deliveries yet");
  await publish({ eventType: "TAG_CREATION" });
  await publish({ eventType: "INVOICE_CREATION" });
  await page.getByRole("row", { name: /^Failed INVOICE_CREATION Ledger/ }).waitFor();
  assert.equal(await page.getByText("TAG_CREATION").count(), 0);

  await follow(page, "INVOICE_CREATION");
  await sees(page, "Attempt 2 failed");
  await sees(page, "404 Not Found");
  await sees(page, "the hook has moved");
  await press(page, "Copy as curl");
  await sees(page, "Copied");
  assert((await page.evaluate(() => navigator.clipboard.readText())).startsWith(`curl --globoff --url '${given.wrongUrl}'`));

  await follow(page, "Overview");
  await sees(page, "can be recovered");
  await follow(page, "Ledger");
  await follow(page, "Edit");
  await fill(page, "URL", given.rightUrl);
  await press(page, "Save changes");
  await sees(page, "Saved.");
  await follow(page, "Recover");
  await press(page, "Recover");
  await sees(page, "1 delivery was recovered");
  await follow(page, "See the deliveries");
  await page.getByRole("row", { name: /^Delivered INVOICE_CREATION/ }).waitFor();
  await follow(page, "Overview");
  await sees(page, "Nothing needs attention");

  await press(page, "Sign out");
  await page.getByRole("heading", { name: "Sign in" }).waitFor();
});
