// The main jobs with no pointer: add an endpoint, test it, mend it, retry, recover, search, and change the schedule.

import assert from "node:assert/strict";
import { given, sees, signIn, withPage } from "./browser.js";
import { api, deliveries, receiver, until } from "./tenant.js";

const MAX_TABS = 80;

/** Presses Tab until the control with this name has the focus, and checks that the focus shows. */
async function tabTo(page, name) {
  await page.waitForLoadState();
  for (let presses = 0; presses < MAX_TABS; presses++) {
    await page.keyboard.press("Tab");
    const [label, outline] = await page.evaluate(() => {
      const control = document.activeElement;
      return [(control.ariaLabel ?? (control.labels?.[0] ?? control).innerText).trim(), getComputedStyle(control).outlineStyle];
    });
    if (label.split("\n")[0] === name) return assert.notEqual(outline, "none", `the focus on ${name} does not show`);
  }
  assert.fail(`Tab does not reach ${name}`);
}

async function type(page, name, text) {
  await tabTo(page, name);
  await page.keyboard.press("ControlOrMeta+A");
  await page.keyboard.insertText(text);
}

/** For what leads to another page. With no name, Enter goes to the field that has the focus. */
async function enter(page, name) {
  if (name) await tabTo(page, name);
  await Promise.all([page.waitForEvent("load"), page.keyboard.press("Enter")]);
}

await withPage(async (page) => {
  const [wrong, right] = [await receiver(() => 404), await receiver()];
  await api("POST", "events", { eventType: "order.paid", payload: { order: 1 } });
  await signIn(page, given.user, given.password);

  await enter(page, "Add an endpoint");
  await type(page, "URL", wrong.url);
  await type(page, "Description", "Orders");
  await tabTo(page, "order.paid");
  await page.keyboard.press("Space");
  await tabTo(page, "Retries and limits");
  await page.keyboard.press("Enter");
  await type(page, "Retry schedule", "none");
  await enter(page);
  await enter(page, "Send a test");
  await sees(page, "was not delivered");
  await api("POST", "events", [2, 3].map((order) => ({ eventType: "order.paid", payload: { order } })));
  await until("they fail", async () => (await deliveries("state=failed")).length === 3);

  await enter(page, "Orders");
  await enter(page, "Edit");
  await type(page, "URL", right.url);
  await enter(page);
  await enter(page, "order.paid");
  await enter(page, "Retry now");
  await sees(page, "Attempt 2 succeeded");
  await enter(page, "Orders");
  await enter(page, "Recover");
  await tabTo(page, "Failed");
  await enter(page, "Recover");
  await sees(page, "1 delivery was recovered");

  await enter(page, "Events");
  await type(page, "Text in the payload", '"order":1');
  await enter(page);
  await enter(page, "order.paid");
  await tabTo(page, "Send it to an endpoint that missed it");
  await page.keyboard.press("ArrowDown");
  await enter(page, "Send");
  await until("all have arrived", () => right.requests.length === 3);

  await enter(page, "Retry schedule");
  await type(page, "Delays between attempts", "1m, 5m");
  await enter(page, "Save schedule");
  assert.equal((await api("GET", "retry-schedule")).schedule, "1m,5m");
  await enter(page, "Sign out");
});
