// Opens every page that a customer can reach, and looks for words that are meant for operators.

import assert from "node:assert/strict";
import { given, withPage } from "./browser.js";
import { enter } from "./portal.js";

const OPERATORS_WORDS = /\b(tenant|server|node|shard|source|plugin|admin|pushcart|console|kill ?bill|postgres(ql)?)s?\b/i;
const MAX_PAGES = 100;

/** Runs in the page. Names on the wire, such as an event type, a header or a status, are data. */
function readPage() {
  const links = [...document.querySelectorAll("a[href^='/console/']:not([download], [target])")].map((link) => link.getAttribute("href"));
  document.querySelectorAll("code, pre, textarea, .mono").forEach((data) => data.replaceChildren());
  const texts = [];
  for (const element of document.querySelectorAll("*")) {
    const own = [...element.childNodes].filter((child) => child.nodeType === Node.TEXT_NODE).map((child) => child.data);
    texts.push(own.join(" "), ...["placeholder", "title", "aria-label", "alt"].map((name) => element.getAttribute(name) ?? ""));
  }
  return { links, texts: texts.map((text) => text.replace(/\s+/g, " ").replace(/\bpushcart[.-]\w\S*|Internal Server Error/gi, "")) };
}

await withPage(async (page) => {
  const offences = new Map();
  for (const { link, pages } of given.visits) {
    await page.context().clearCookies();
    await enter(page, link);
    const waiting = [page.url(), ...pages];
    const seen = new Set();
    for (const url of waiting) {
      const { pathname } = new URL(url, given.url);
      if (seen.has(pathname) || pathname.endsWith("/payload")) continue;
      assert(seen.add(pathname).size < MAX_PAGES, "the crawl does not end");
      await page.goto(url);
      assert.match(await page.title(), /Acme <Billing>$/, url);
      const { links, texts } = await page.evaluate(readPage);
      waiting.push(...links);
      for (const text of texts.filter((text) => OPERATORS_WORDS.test(text))) offences.set(text, pathname);
    }
  }
  assert.deepEqual([...offences].map(([text, path]) => `${path}: ${text}`), []);
});
