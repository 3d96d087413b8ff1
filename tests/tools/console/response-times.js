// The median and the 95th percentile on each page are within 10% of the given ones.

import assert from "node:assert/strict";
import { given, signIn, withPage } from "./browser.js";

await withPage(async (page) => {
  await signIn(page, given.user, given.password);
  for (const path of given.pages) {
    await page.goto(path);
    for (const [label, exact] of [["Median response", given.median], ["95th percentile", given.p95]]) {
      const shown = await page.locator(`dt:text-is("${label}") + dd`).innerText();
      const millis = Number(shown.replace(/ s$/, "")) * 1000;
      assert(Math.abs(millis - exact) <= exact / 10, `${path}: ${label} is ${shown} for ${exact} ms`);
    }
  }
});
