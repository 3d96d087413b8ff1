// A live page holds still while it is used, and shows one state at a time.

import assert from "node:assert/strict";
import { fill, given, press, sees, signIn, withPage } from "./browser.js";
import { api, deliveries, gate, receiver, until } from "./tenant.js";

const publish = async (eventType) => (await api("POST", "events", { eventType, payload: {} })).id;
const HELD = "Updates wait";

async function rowsHoldStill(page) {
  const first = await publish("first");
  await page.goto(`${given.home}/events?live=on`);
  const box = await page.getByText(first).boundingBox();
  const y = box.y + box.height / 2;
  await page.mouse.move(box.x, y);
  await page.mouse.down();
  await page.mouse.move(box.x + box.width - 4, y, { steps: 3 });
  await page.mouse.up();
  await page.mouse.move(5, 5);
  await publish("second");
  await sees(page, HELD);
  assert.equal(await page.evaluate(() => getSelection().toString()), first);
  await page.evaluate(() => getSelection().removeAllRanges());
  await sees(page, "second");

  await fill(page, "Type", "half typed");
  await page.getByRole("link", { name: "second" }).focus();
  await page.keyboard.press("Shift");
  await publish("third");
  await sees(page, HELD);
  assert.equal(await page.locator(":focus").innerText(), "second");
  await page.getByLabel("Type", { exact: true }).focus();
  await sees(page, "third");
  assert.equal(await page.locator(":focus").inputValue(), "half typed");

  await page.mouse.move(box.x - 100, y);
  await publish("fourth");
  await sees(page, HELD);
  await page.mouse.down();
  await page.mouse.up();
  await page.getByRole("heading", { name: "third" }).waitFor();
}

async function endpointChanges(page) {
  const { id } = await api("POST", "endpoints", { url: (await receiver()).url, eventTypes: ["none"] });
  await page.goto(`${given.home}/endpoints/${id}`);
  await press(page, "Pause");
  await press(page, "Resume");
  await sees(page, "active again");
  await page.getByRole("button", { name: "Pause" }).focus();
  await api("PATCH", `endpoints/${id}`, { state: "disabled", description: "Renamed" });
  await sees(page, "Disabled.");
  assert.equal(await page.locator("#notice, button:focus").count(), 0);
  assert.match(await page.locator(".heading").innerText(), /Renamed\s+Disabled[^]*Enable\s+Recover/);
  await api("DELETE", `endpoints/${id}`);
  await page.getByRole("heading", { name: "Not found" }).waitFor();

  await page.goto(`${given.home}/deliveries?live=on&status=x`);
  await sees(page, "Latest HTTP status: must be");
  for (let refresh = 0; refresh < 2; refresh++) await page.waitForResponse(/status=x/);
  assert(await page.locator("#offline").isHidden());
}

async function choiceStays(page) {
  const event = await publish("missed");
  const { url } = await receiver();
  const add = (description) => api("POST", "endpoints", { url, description, eventTypes: ["none"] });
  const [one] = [await add("One"), await add("Two")];
  await page.goto(`${given.home}/events/${event}`);
  const choice = page.getByLabel("Send it to an endpoint that missed it");
  await choice.selectOption({ label: "One" });
  await add("Three");
  await choice.getByText("Three").waitFor({ state: "attached" });
  assert.equal(await choice.inputValue(), one.id);
  await api("DELETE", `endpoints/${one.id}`);
  await choice.getByText("One", { exact: true }).waitFor({ state: "detached" });
  assert.equal(await choice.inputValue(), "");
}

async function openDelivery(page, hook, eventType) {
  await api("POST", "endpoints", { url: hook.url, eventTypes: [eventType], retrySchedule: "1h" });
  const event = await publish(eventType);
  await until("it is sent", () => hook.requests.length > 0);
  const [{ id }] = await deliveries(`eventId=${event}`);
  await page.goto(`${given.home}/deliveries/${id}`);
  return id;
}

async function successWhileScrolled(page) {
  const hook = await receiver(() => [500, "a line\n".repeat(200)]);
  const id = await openDelivery(page, hook, "scrolled");
  const answer = page.locator(".timeline pre").first();
  await answer.evaluate((block) => (block.scrollTop = 300));
  hook.answer = () => 200;
  await api("POST", `deliveries/${id}/retry`);
  await sees(page, "Attempt 2 succeeded");
  assert.equal(await page.locator(".title .badge").innerText(), "Delivered");
  assert.doesNotMatch(await page.locator("main").innerText(), /Cancel delivery|Next attempt/);
  assert.equal(await answer.evaluate((block) => block.scrollTop), 300);
}

async function cancelDuringAttempt(page) {
  const { opened, open } = gate();
  await openDelivery(page, await receiver(() => opened.then(() => 200)), "cancelled");
  assert.equal(await page.locator(".title .badge").innerText(), "Sending now");
  await press(page, "Cancel delivery");
  await page.locator(".banner.warning").getByText("may still arrive").waitFor();
  await page.reload();
  await sees(page, "may still arrive");
  open();
  await sees(page, "arrived all the same");
  await sees(page, "Attempt 1 succeeded");
}

await withPage(async (page) => {
  await signIn(page, given.user, given.password);
  await rowsHoldStill(page);
  for (const job of [endpointChanges, choiceStays, successWhileScrolled, cancelDuringAttempt]) await job(page);
});
