// Staff find what needs attention on the overviews, and go on to the list of the rest.

import assert from "node:assert/strict";
import { fill, follow, given, press, sees, signIn, withPage } from "./browser.js";

const texts = async (items) => (await items.allInnerTexts()).map((text) => text.replace(/\s+/g, " ").trim());

/** Each item of the list must match its pattern. */
async function shows(items, patterns) {
  const found = await texts(items);
  assert.equal(found.length, patterns.length, found.join("\n"));
  patterns.forEach((pattern, index) => assert.match(found[index], pattern));
}

await withPage(async (page) => {
  const [alerts, rows] = [page.locator(".alerts li"), page.locator("tbody tr")];
  await signIn(page, given.user, given.password);
  await shows(alerts, [
    /^Failing shop: Ledger .*500.* 100 waiting$/,
    /^Paused idle: Archive .* 400 waiting$/,
    /^Failures mixed: Later 250 deliveries have failed/,
    /^Failures mixed: Earlier 20 deliveries have failed/,
    ...Array(2).fill(/^Retrying small-\d: Hook .* 1 waiting$/),
  ]);
  assert.equal(await page.getByText("Nothing needs attention").count(), 0);

  await follow(page, "See the rest");
  await shows(rows, [
    /^Failing Ledger .* shop 100 0 (now|.* ago)$/,
    /^Paused Archive .* idle 400 0 (now|.* ago)$/,
    /^Failures Later .* mixed 0 250 /,
    /^Failures Earlier .* mixed 0 20 /,
    ...Array(6).fill(/^Retrying Hook .* small-\d 1 0 /),
  ]);
  assert.equal(await page.getByRole("link", { name: "Recover all" }).last().getAttribute("href"), "/console/recover");
  await follow(page, "Paused");
  await shows(rows, [/^Paused Archive/]);
  await follow(page, "Retrying");
  await fill(page, "Tenant", "LL-3");
  await press(page, "Search");
  await page.waitForURL(/tenant=LL-3/);
  await shows(rows, [/ small-3 /]);
  await follow(page, "Down");
  await sees(page, "No endpoint matches");

  await page.goto(given.shop);
  await shows(alerts, [/^Failing Ledger .* 100 waiting$/]);
  await page.goto(given.mixed);
  await shows(alerts, [/^Failures Later 250 /, /^Failures Earlier 20 /]);
  await follow(page, "See as a list");
  await shows(rows, [/^Failures Later .* 0 250 /, /^Failures Earlier .* 0 20 /]);
});
