// A brand's colour can be read in the theme that the link asks for, whichever the browser prefers.

import assert from "node:assert/strict";
import axe from "axe-core";
import { given, withPage } from "./browser.js";
import { enter, picture } from "./portal.js";

const BACKGROUNDS = { light: "rgb(247, 248, 250)", dark: "rgb(15, 17, 23)" };

await withPage(
  async (page) => {
    for (const [index, { theme, origin, path }] of given.links.entries()) {
      await page.emulateMedia({ colorScheme: theme === "light" ? "dark" : "light" });
      await enter(page, origin + path);
      assert.equal(await page.evaluate(() => getComputedStyle(document.body).backgroundColor), BACKGROUNDS[theme]);
      assert(await page.locator(".brand img").evaluate((logo) => logo.naturalWidth > 0));
      await page.locator(".button.primary").first().waitFor();
      await page.evaluate(axe.source);
      const { violations } = await page.evaluate(() => window.axe.run({ preload: false, resultTypes: ["violations"] }));
      assert.deepEqual(violations.map(({ id, nodes }) => `${origin}, ${theme}: ${id} at ${nodes[0].target}`), []);
      await picture(page, `brand-${index}`);
    }

    await page.goto("/console/assets/logo");
    assert.deepEqual(await page.evaluate(() => [document.documentElement.localName, document.documentElement.id]), ["svg", ""]);
  },
  { origins: given.links.map(({ origin }) => origin) },
);
