// The audit log, as the admin and as a customer read and search it.

import assert from "node:assert/strict";
import { OPERATORS_WORDS, rows, submit, valueOf } from "./steps.js";
import { fill, follow, given, sees, signIn, withPage } from "./browser.js";

const changes = async (page) => (await page.locator("tbody strong").allInnerTexts()).map((text) => text.replace(":", ""));

async function assertRows(page, patterns) {
  const shown = await rows(page);
  for (const pattern of patterns) assert(shown.some((row) => pattern.test(row)), `${pattern} is not in\n${shown.join("\n")}`);
  assert.doesNotMatch(shown.join(), /[\da-f]{8}-[\da-f]{4}|[\da-f]{32}/);
}

await withPage(async (page) => {
  await signIn(page, given.user, given.password);
  await follow(page, "Audit log");
  await assertRows(page, [
    /^Endpoint changed: Order hook state: paused shop Key helpdesk/,
    /^Delivery cancelled: order.paid to Order hook shop Token Deploy script/,
    /^Endpoint deleted: http:\/\/127.0.0.1:9 \(deleted\)/,
    /^Tenant changed limits: endpoints 5 · changed: name shop/,
    /^Server key created: helpdesk/,
  ]);
  assert.equal(await page.getByRole("link", { name: /deleted/ }).count(), 0);
  await fill(page, "Tenant", " shop ");
  await fill(page, "Object", "order HOOK");
  await submit(page, "Search");
  assert.deepEqual(await changes(page), ["Endpoint changed", "Delivery cancelled", "Endpoint added"]);
  await follow(page, "order.paid to Order hook");
  assert.match(page.url(), /\/deliveries\/\w+$/);

  for (const [query, label, value, expected] of [
    ["tenant=OTH", "Tenant", "OTH", ["Tenant added"]],
    ["actor=Key+helpdesk", "By", "Key helpdesk", ["Tenant changed", "Endpoint changed"]],
    ["actor=deploy", "By", "deploy", ["Delivery cancelled"]],
    ["action=key.create", "Action", "key.create", ["Server key created"]],
    [`object=${given.endpoint}`, "Object", given.endpoint, ["Endpoint changed", "Delivery cancelled", "Endpoint added"]],
    ["since=2999-01-01T10:00:00Z", "From (UTC)", "2999-01-01", []],
    ["until=2020-01-01", "Until (UTC)", "2020-01-01", []],
    ["since=2020-01-01&object=other", "From (UTC)", "2020-01-01", ["Tenant added"]],
  ]) {
    await page.goto(`/console/audit?${query}`);
    assert.deepEqual([await valueOf(page, label), await changes(page)], [value, expected], query);
  }

  await page.context().clearCookies();
  await page.goto(given.link, { waitUntil: "commit" });
  await page.getByRole("heading", { name: "Overview" }).waitFor();
  await page.getByRole("navigation", { name: "Sections" }).getByRole("link").last().click();
  await sees(page, "Account created");
  await assertRows(page, [/^Endpoint added: Order hook .*The API secret/, /^Token created: …/]);
  assert.doesNotMatch(await page.locator("main").innerText(), OPERATORS_WORDS);
  await page.getByLabel("By", { exact: true }).selectOption("staff");
  await submit(page, "Search");
  assert.deepEqual(await changes(page), ["Account changed", "Endpoint changed", "Account created"]);
  await follow(page, "Order hook");
  assert(page.url().endsWith(`/endpoints/${given.endpoint}`));
});
