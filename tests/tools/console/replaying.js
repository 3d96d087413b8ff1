// Finding what happened, and sending it again.

import assert from "node:assert/strict";
import { unfold, valueOf } from "./steps.js";
import { fill, follow, given, press, sees, signIn, withPage } from "./browser.js";
import { api, deliveries, gate, receiver, until } from "./tenant.js";

const publish = (eventType, count = 1) => api("POST", "events", Array(count).fill({ eventType, payload: {} }));
const counted = (page, kind, count) => page.locator(`#count-${kind}`).getByText(String(count), { exact: true }).waitFor();

async function recover(page) {
  const { opened, open } = gate();
  const [wrong, right] = [await receiver(() => 404), await receiver(() => opened.then(() => 200))];
  await publish("order.paid", 2);
  const settings = { url: wrong.url, description: "Orders", eventTypes: ["order.*"], retrySchedule: "1h" };
  const { id } = await api("POST", "endpoints", settings);
  await publish("order.paid", 12);
  await until("it is failing", async () => (await api("GET", `endpoints/${id}`)).health === "failing");
  await until("all wait", async () => (await api("GET", `endpoints/${id}/recover?since=1h`)).pending === 12);

  await page.goto(`${given.home}/endpoints/${id}/edit`);
  await fill(page, "URL", right.url);
  await press(page, "Save changes");
  await sees(page, "Saved.");
  assert.equal(await page.locator(".title .badge").innerText(), "Active");
  await follow(page, "Recover");
  await counted(page, "pending", 12);
  await counted(page, "missing", 2);

  // Recover is pressed with the count of the old span on screen.
  await page.route(/\/recover\?/, (route) => route.abort());
  await fill(page, "From (UTC)", "2020-01-01");
  await fill(page, "Until (UTC)", "2020-01-02");
  await press(page, "Recover");
  await sees(page, "nothing of those kinds to recover");
  assert.equal((await api("GET", "audit")).data[0].details.until, "2020-01-03T00:00:00Z");
  await page.unrouteAll();

  await follow(page, "Orders");
  await follow(page, "Recover");
  await fill(page, "From (UTC)", "2999-01-01");
  await sees(page, "There is nothing to recover in this span");
  await fill(page, "Until (UTC)", "2021-01-01");
  await sees(page, "Until (UTC): is before the start");
  await fill(page, "From (UTC)", "2020-01-01");
  await fill(page, "Until (UTC)", "");
  await counted(page, "pending", 12);
  assert.equal(await page.locator(".field-error").count(), 0);
  await page.getByRole("checkbox", { name: /^Missed/ }).check();
  await press(page, "Recover");
  await sees(page, "0 of 14 sent");
  open();
  await sees(page, "14 deliveries were recovered");
  assert.equal(right.requests.length, 14);
  await follow(page, "Overview");
  await sees(page, "Nothing needs attention");

  await api("PATCH", `endpoints/${id}`, { transform: "function transform() { return null; }" });
  await publish("skipped");
  await api("PATCH", `endpoints/${id}`, { eventTypes: ["skipped"] });
  await page.goto(`${given.home}/endpoints/${id}/recover?since=1h&include=missing`);
  await press(page, "Recover");
  await sees(page, "1 delivery was cancelled or aborted");
}

async function search(page) {
  const hook = await receiver();
  await api("POST", "endpoints", { url: hook.url, description: "Ledger", eventTypes: ["other"] });
  const lines = "x".repeat(2000);
  await api("POST", "events", [1041, 1042, 1043].map((invoice) => ({ eventType: "invoice.paid", payload: { lines, invoice } })));
  await follow(page, "Events");
  await fill(page, "Text in the payload", " 1042 ");
  await fill(page, "From (UTC)", "2020-01-01");
  await fill(page, "Until (UTC)", new Date().toISOString().slice(0, 10));
  await press(page, "Search");
  await page.locator("mark").waitFor();
  assert.match(await page.locator("tbody").innerText(), /^\s*invoice\.paid\s+…x+","invoice":1042}[^}]*$/);

  await follow(page, "invoice.paid");
  await page.getByLabel("Send it to an endpoint that missed it").selectOption({ label: "Ledger" });
  await press(page, "Send");
  await page.getByRole("row", { name: /^Delivered invoice.paid Ledger/ }).waitFor();
  assert.deepEqual(hook.requests.map(({ body }) => JSON.parse(body).invoice), [1042]);
  await unfold(page, "Erase the payload");
  await press(page, "Erase permanently");
  await sees(page, "The payload has been erased");
  assert.equal(await page.locator("pre").count(), 0);
  await Promise.all([page.waitForEvent("load"), page.locator(".up").click()]);
  assert.deepEqual([await valueOf(page, "Text in the payload"), await valueOf(page, "From (UTC)")], [" 1042 ", "2020-01-01"]);

  await api("PUT", "endpoints/named", { url: hook.url, description: "Named", eventTypes: ["other"] });
  await page.goto(`${given.home}/deliveries?endpointId=named&since=2020-02-03T04:05:06%2B01:00`);
  assert.equal(await page.locator("#endpointId :checked").innerText(), "Named");
  assert.deepEqual([await valueOf(page, "From (UTC)"), await valueOf(page, "From (UTC): time of day, optional")], ["2020-02-03", "03:05:06"]);
}

async function smallThings(page) {
  const hook = await receiver(() => 500);
  const { id } = await api("POST", "endpoints", { url: hook.url, description: "W".repeat(500), eventTypes: ["L*"] });
  await page.goto(`${given.home}/endpoints/${id}`);
  await press(page, "Send a test");
  await page.locator("#notice.bad").waitFor();

  // The command that is copied is of the endpoint as it is by then, also if the page has not been refreshed.
  await page.evaluate(() => Object.defineProperty(document, "hidden", { value: true }));
  await api("PATCH", `endpoints/${id}`, { url: `${hook.url}moved` });
  await press(page, "Copy as curl");
  await sees(page, "Copied");
  assert.match(await page.evaluate(() => navigator.clipboard.readText()), /moved'/);

  await page.goto(`${given.home}/endpoints/${id}/secret`);
  await fill(page, "Keep the old key for", "3h");
  await press(page, "Rotate key");
  await sees(page, /An earlier key also signs until .* in 3 h/);

  await publish("L".repeat(255));
  await until("it is tried", async () => (await deliveries(`endpointId=${id}&status=500`)).length === 2);
  for (const list of ["deliveries", "endpoints", "events"]) {
    await page.goto(`${given.home}/${list}`);
    const heights = await page.locator("tbody tr").evaluateAll((rows) => rows.map((row) => row.offsetHeight));
    assert(Math.max(...heights) < 120, `${list} has rows of ${heights} pixels`);
  }

  await api("PUT", "retry-schedule", { schedule: "1m" });
  await follow(page, "Retry schedule");
  assert(!(await page.getByRole("button", { name: "Use the default" }).isVisible()));
  await unfold(page, "Go back to the default");
  await sees(page, "15m,30m,2h,12h,1d");
  await press(page, "Use the default");
  await sees(page, "Saved.");
  assert.equal((await api("GET", "retry-schedule")).source, "server");
}

await withPage(async (page) => {
  await signIn(page, given.user, given.password);
  for (const job of [recover, search, smallThings]) await job(page);
});
