// A link signs a customer straight in, and the schedule's editor draws what is typed.

import assert from "node:assert/strict";
import { fill, follow, given, press, sees, withPage } from "./browser.js";

await withPage(async (page) => {
  await page.goto(given.link, { waitUntil: "commit" });
  await sees(page, "Can manage");
  await follow(page, "Retry schedule");
  await sees(page, "6 attempts over 1d14h45m");

  await fill(page, "Delays between attempts", "1m, 15M");
  await page.locator("#preview").getByText(/Step 2: .*minutes/).waitFor();
  await fill(page, "Delays between attempts", "30 min; 1.5h");
  await sees(page, "3 attempts over 2h");
  const dots = await page.locator("#preview circle[cx]").evaluateAll((all) => all.map((dot) => dot.getAttribute("cx")));
  assert.deepEqual(dots, ["25%", "100%"]);
  await press(page, "Save schedule");
  await sees(page, "Custom");

  for (const [path, refusal] of [[given.otherTenant, "Not found"], ["/console/tenants", "Not allowed"]]) {
    await page.goto(path);
    await page.getByRole("heading", { name: refusal }).waitFor();
  }
  await page.context().clearCookies();
  await page.goto(given.link);
  await sees(page, "This link no longer works");
});
