// Each count of deliveries is that of the list behind it, and of its chart.

import assert from "node:assert/strict";
import { given, signIn, withPage } from "./browser.js";

await withPage(async (page) => {
  const tile = (label) => page.locator(`dt:text-is("${label}") + dd`);
  const list = await page.context().newPage();

  async function agreesWithList(figure, count) {
    assert.equal(await figure.innerText(), String(count), page.url());
    await list.goto(await figure.getByRole("link").getAttribute("href"));
    assert.equal(await list.locator("tbody .row-link").count(), count, list.url());
  }

  async function agreesWithChart(label, count) {
    const tips = await page.locator("figure", { hasText: "Deliveries" }).locator("rect title").allTextContents();
    const bars = tips.map((tip) => Number(tip.match(new RegExp(`${label}: (\\d+)`))[1]));
    assert.equal(bars.reduce((sum, bar) => sum + bar), count, page.url());
    assert.equal(await tile(label).innerText(), String(count), page.url());
  }

  await signIn(page, given.user, given.password);
  // One delivered event is a little under 24 hours old, and one a little over.
  for (const [range, delivered] of [["1h", 35], ["24h", 36], ["30d", 37]]) {
    await page.goto(`/console?range=${range}`);
    await agreesWithChart("Delivered", delivered);
    await agreesWithChart("Failed", 1);
    await agreesWithList(page.locator(".counts tbody td").nth(1), delivered);
  }
  assert.equal(await tile("Pending now").innerText(), "2");
  await agreesWithList(page.locator(".counts tbody td").nth(2), 1);
  await agreesWithList(page.locator(".counts tbody td").nth(4), 2);

  for (const [path, pending] of [[given.home, 2], [`${given.home}/endpoints/${given.ledger}`, 0]]) {
    await page.goto(`${path}?range=24h`);
    for (const [label, count] of [["Delivered", 36], ["Failed", 1]]) {
      await agreesWithList(tile(label), count);
      await agreesWithChart(label, count);
    }
    await agreesWithList(tile("Pending now"), pending);
  }

  await page.goto(`${given.home}/endpoints`);
  await page.getByRole("row", { name: /Ledger/ }).getByRole("cell", { name: "36", exact: true }).waitFor();
  await page.getByRole("row", { name: /^Paused/ }).getByRole("cell", { name: "2", exact: true }).waitFor();
});
