// Opens every page, light on a desktop and dark on a phone. With CONSOLE_SCREENSHOTS=<folder> it keeps pictures,
// and also opens each in the other colours.

import assert from "node:assert/strict";
import axe from "axe-core";
import { given, signIn, withPage } from "./browser.js";

const LOOKS = [
  { colorScheme: "light", width: 1280, height: 800 },
  { colorScheme: "dark", width: 360, height: 740 },
];
const folder = process.env.CONSOLE_SCREENSHOTS;
if (folder) LOOKS.push({ ...LOOKS[0], colorScheme: "dark" }, { ...LOOKS[1], colorScheme: "light" });

await withPage(async (page) => {
  await signIn(page, given.user, given.password);
  const faults = [];
  for (const [index, path] of given.pages.entries()) {
    await page.goto(path);
    await page.evaluate(() => document.querySelectorAll("details").forEach((folded) => (folded.open = true)));
    await page.evaluate(axe.source);
    if (await page.locator("#injected").count()) faults.push(`${path}: a user's markup became an element`);
    for (const { colorScheme, width, height } of LOOKS) {
      await page.emulateMedia({ colorScheme });
      await page.setViewportSize({ width, height });
      const { violations } = await page.evaluate(() => window.axe.run({ preload: false, resultTypes: ["violations"] }));
      for (const { id, nodes } of violations) faults.push(`${path}, ${colorScheme}: ${id} at ${nodes[0].target}`);
      const overflows = (box) => box.scrollWidth > box.clientWidth;
      for (const box of await page.locator("html, .card").all()) {
        if (await box.evaluate(overflows)) faults.push(`${path}: too wide for ${width} pixels`);
      }
      if (folder) await page.screenshot({ path: `${folder}/${index}-${colorScheme}-${width}.png`, fullPage: true });
    }
  }
  assert.deepEqual(faults, []);
});
