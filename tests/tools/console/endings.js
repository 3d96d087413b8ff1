// A form that is sent after its session has ended says so. Staff sign in and are back at it; a customer is led to the product.

import assert from "node:assert/strict";
import { fill, given, press, sees, signIn, withPage } from "./browser.js";
import { endSession, enter, heading, picture } from "./portal.js";

/** Sends the form as a page without its script would, which has no chance to notice the end first. */
async function saveTooLate(page) {
  await page.goto(given.form);
  await fill(page, "Delays between attempts", "7m");
  await endSession(page);
  await page.locator("#schedule").evaluate((field) => field.form.submit());
}

async function asStaff(page) {
  await signIn(page, "admin", given.password);
  await saveTooLate(page);
  await sees(page, "Your session had ended, so nothing was saved");
  await page.locator("#user").fill("admin");
  await page.locator("#password").fill(given.password);
  await press(page, "Sign in");
  await page.waitForURL(given.form);
  assert.equal(await page.locator("#schedule").inputValue(), "7m");
  await press(page, "Sign out");
  await heading(page, "Sign in");
}

async function isLedBack(page, title) {
  await heading(page, title);
  assert.equal(await page.locator("input").count(), 0);
  assert.equal(await page.getByRole("link", { name: "Back to Acme <Billing>" }).getAttribute("href"), given.back);
}

async function asCustomer(page) {
  await enter(page, given.links[0]);
  await picture(page, "linked");
  await saveTooLate(page);
  await isLedBack(page, "Your session has ended");
  await sees(page, "Nothing was saved");
  await picture(page, "ended");
  await page.goto(given.form);
  await isLedBack(page, "Your session has ended");

  await enter(page, given.links[1]);
  await page.goto(given.form);
  await endSession(page);
  await press(page, "Save schedule");
  assert.equal(await page.getByRole("link", { name: "Open Acme <Billing> in a new tab" }).getAttribute("href"), given.back);
  await press(page, "Sign out");
  await isLedBack(page, "You are signed out");
  await page.getByRole("link", { name: "Back to" }).click();
  await page.waitForURL(given.back);
}

await withPage(async (page) => {
  await asStaff(page);
  await asCustomer(page);
});
