// The portal inside examples/portal, which is on another site, in a browser that blocks third-party cookies.

import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import axe from "axe-core";
import { fill, given, press, sees, signIn, withPage } from "./browser.js";
import { endSession, heading, picture } from "./portal.js";

const PLAIN_HTTP = given.url.replace("127.0.0.1", "hooks.test");
// In place of Playwright's list, which also takes away the partitioned storage that Chromium gives a frame.
const DISABLED_FEATURES = "DialMediaRouteProvider,GlobalMediaControls,HttpsUpgrades,MediaRouter,OptimizationHints,PaintHolding,Translate";
const SANDBOX = "allow-scripts allow-same-origin allow-forms allow-downloads allow-popups allow-top-navigation-by-user-activation";

const frameOf = (page) => page.mainFrame().childFrames()[0];
const load = (page, url) => page.locator("iframe").evaluate((frame, url) => (frame.src = url), url);
const heard = (page, type) => page.evaluate((type) => window.heard.filter((name) => name === type).length, type);

async function openProduct(page, url) {
  await page.goto(url);
  await heading(frameOf(page), "Overview");
  return frameOf(page);
}

async function open(frame, section) {
  await frame.getByRole("navigation").getByRole("link", { name: section }).click();
  await heading(frame, section);
}

async function saveSchedule(frame, schedule) {
  await fill(frame, "Delays between attempts", schedule);
  await press(frame, "Save schedule");
  await sees(frame, "Saved.");
}

async function newLink(path, body) {
  const headers = { authorization: `Bearer ${given.key}` };
  const response = await fetch(given.url + path, { method: "POST", headers, body: JSON.stringify(body) });
  return (await response.json()).url;
}

const embedLink = () => newLink("/v1/tenants/shop/console-links", { embed: true });

async function isRefused(page, url) {
  const refusal = page.waitForEvent("requestfailed", (request) => request.failure().errorText === "net::ERR_BLOCKED_BY_RESPONSE");
  await load(page, url);
  await refusal;
}

/** An ordinary cookie, which asks to be sent everywhere, stays out of the frame. */
async function blocksThirdPartyCookies(page) {
  await page.goto("/console/sign-in");
  await page.evaluate(() => (document.cookie = "ordinary=1; Path=/; SameSite=None; Secure"));
  assert.equal(await page.evaluate(() => document.cookie), "ordinary=1");
  const frame = await openProduct(page, given.shopPage);
  assert.equal(await frame.evaluate(() => document.cookie), "");
}

/** @returns {Promise<number>} */
async function fittedHeight(page) {
  await frameOf(page).waitForFunction(() => Math.ceil(document.documentElement.getBoundingClientRect().height) === innerHeight);
  return (await page.locator("iframe").boundingBox()).height;
}

async function fitsItsFrame(page, frame) {
  await sees(frame, "Harbour Books");
  assert.equal(await frame.getByRole("button", { name: "Sign out" }).count(), 0);
  const tall = await fittedHeight(page);
  await picture(page, "wide");
  await frame.evaluate(axe.source);
  const { violations } = await frame.evaluate(() => window.axe.run({ preload: false, resultTypes: ["violations"] }));
  assert.deepEqual(violations.map(({ id }) => id), []);
  await open(frame, "Endpoints");
  const short = await fittedHeight(page);
  assert(short < tall, `${short} is not below ${tall}`);
  await page.setViewportSize({ width: 360, height: 740 });
  await frame.waitForFunction(() => innerWidth < 360);
  assert((await fittedHeight(page)) > short);
  assert(await frame.evaluate(() => document.documentElement.scrollWidth <= innerWidth));
  await picture(page, "narrow");
  await page.setViewportSize({ width: 1280, height: 720 });
}

async function copiesAndDownloads(page, frame, base) {
  await page.locator("iframe").evaluate((element, sandbox) => element.setAttribute("sandbox", sandbox), SANDBOX);
  await frame.goto(`${base}/endpoints/${given.endpoint}/secret`);
  await frame.locator("[data-copy]").first().click();
  await sees(frame, "Copied");
  assert.match(await page.evaluate(() => navigator.clipboard.readText()), /^whsec_/);
  await frame.goto(`${base}/events/${given.event}`);
  const download = page.waitForEvent("download");
  await frame.getByRole("link", { name: "Download" }).click();
  assert.deepEqual(JSON.parse(await readFile(await (await download).path(), "utf8")), { invoice: 1042 });
}

async function goesOnWithAUsedLink(page) {
  await page.locator("iframe").evaluate((frame) => frame.replaceWith(frame.cloneNode()));
  await page.frameLocator("iframe").getByRole("heading", { name: "Overview" }).waitFor();
  assert.equal(await heard(page, "pushcart:session-ended"), 0);
}

async function keepsTwoCustomersApart(page) {
  const frame = await openProduct(page, given.shopPage);
  await open(frame, "Retry schedule");
  const second = await page.context().newPage();
  const other = await openProduct(second, given.otherPage);
  await open(other, "Retry schedule");
  await saveSchedule(other, "9m");
  await second.close();
  await saveSchedule(frame, "7m");
}

async function renewsAnIdleSession(page) {
  await frameOf(page).waitForLoadState();
  await fill(frameOf(page), "Delays between attempts", "1h, 2h");
  await sees(frameOf(page), "3 attempts");
  const renewed = page.waitForResponse((response) => response.url().includes("/entered/"));
  const loaded = renewed.then(() => page.waitForEvent("framenavigated"));
  await endSession(page, given.home);
  await loaded;
  await heading(frameOf(page), "Retry schedule");
  assert.equal(await frameOf(page).locator("#schedule").inputValue(), "1h, 2h");
  assert.equal(await heard(page, "pushcart:session-ended"), 1);
}

/** The parent is the one site whose forms come with the frame's cookie. */
async function refusesTheParentsForm(page, base) {
  await page.evaluate((action) => {
    const form = Object.assign(document.createElement("form"), { action, method: "post", target: "portal" });
    document.body.append(Object.assign(document.createElement("iframe"), { name: "portal" }), form);
    form.submit();
  }, `${base}/schedule/reset`);
  await page.frameLocator("[name=portal]").getByText("came from a page of another site").waitFor();
}

async function takesSvixsLink(page) {
  await page.context().clearCookies();
  await openProduct(page, given.otherPage);
  await load(page, `${await newLink("/api/v1/auth/app-portal-access/shop", {})}?darkMode=auto`);
  await sees(frameOf(page), "Harbour Books");
}

async function explainsItselfOverPlainHttp(page) {
  await load(page, (await embedLink()).replace(given.url, PLAIN_HTTP));
  await sees(frameOf(page), "cannot be shown here");
  await page.waitForFunction(() => window.heard.includes("pushcart:cookies-blocked"));
  assert.equal(await heard(page, "pushcart:session-ended"), 0);
  await picture(page, "blocked");
  const opened = page.context().waitForEvent("page");
  await press(frameOf(page), "Open in a new tab");
  await heading(await opened, "Overview");
  await (await opened).close();
}

async function isNotFramedByOthers(page) {
  const refused = page.waitForEvent("requestfailed", (request) => request.url().includes("/console/enter/"));
  await page.goto(given.unlisted);
  assert.equal((await refused).failure().errorText, "net::ERR_BLOCKED_BY_RESPONSE");
  assert.deepEqual(await page.evaluate(() => window.heard), []);
}

/** A parent on the server's own site gets the cookie of staff sent along. */
async function neverFramesStaff(page) {
  await signIn(page, "admin", given.password);
  const frame = await openProduct(page, given.sameSite);
  assert.equal(await frame.getByText("All tenants").count(), 0);
  for (const path of ["/console/tenants", given.home]) await isRefused(page, given.url + path);
  await page.goto(given.home);
  await sees(page, "All tenants");
}

await withPage(
  async (page) => {
    await page.context().addInitScript(() => {
      window.heard = [];
      addEventListener("message", ({ data }) => window.heard.push(data.type));
    });
    await blocksThirdPartyCookies(page);
    const base = frameOf(page).url();
    await fitsItsFrame(page, frameOf(page));
    await copiesAndDownloads(page, frameOf(page), base);
    await goesOnWithAUsedLink(page);
    await keepsTwoCustomersApart(page);
    await renewsAnIdleSession(page);
    await refusesTheParentsForm(page, base);
    await takesSvixsLink(page);
    await explainsItselfOverPlainHttp(page);
    await isNotFramedByOthers(page);
    await neverFramesStaff(page);
  },
  {
    origins: [given.shopPage, given.otherPage, given.sameSite, given.unlisted, PLAIN_HTTP],
    args: ["--test-third-party-cookie-phaseout", `--disable-features=${DISABLED_FEATURES}`],
  },
);
