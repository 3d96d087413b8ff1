// The endpoint form saves only what its user changed, says what it refuses beside each field, and loses nothing typed.

import assert from "node:assert/strict";
import { unfold, valueOf } from "./steps.js";
import { fill, follow, given, press, sees, signIn, withPage } from "./browser.js";
import { api, noteOf, receiver } from "./tenant.js";

const hook = await receiver();
const lastChange = async () => (await api("GET", "audit")).data[0].details.members;

async function openForm(page, settings) {
  const { id } = await api("POST", "endpoints", { url: hook.url, ...settings });
  await page.goto(`${given.home}/endpoints/${id}/edit`);
  return `endpoints/${id}`;
}

async function save(page) {
  await press(page, "Save changes");
  await sees(page, "Saved.");
}

async function sent(endpoint) {
  await api("POST", `${endpoint}/test`);
  return hook.requests.at(-1);
}

async function twoPeople(page) {
  for (const comesBack of [false, true]) {
    const endpoint = await openForm(page, { description: "Old" });
    if (comesBack) await follow(page, "Overview");
    const theirs = { url: `${hook.url}new`, eventTypes: ["b.x", "a.x"], headers: { "X-Key": "k" }, auth: { type: "bearer", token: "t0" } };
    const before = await api("PATCH", endpoint, theirs);
    if (comesBack) await page.goBack();
    await fill(page, "Description", "Mine");
    await save(page);
    assert.deepEqual(await api("GET", endpoint), { ...before, description: "Mine" });
    assert.equal((await sent(endpoint)).headers.authorization, "Bearer t0");
  }

  const endpoint = await openForm(page, { description: "Old" });
  await page.getByRole("checkbox", { name: "user.left" }).check();
  await page.getByRole("checkbox", { name: "user.left" }).uncheck();
  await page.reload();
  await fill(page, "Description", "Mine");
  await follow(page, "Overview");
  await api("PATCH", endpoint, { description: "Theirs", eventTypes: ["user.left"] });
  await page.goBack();
  await sees(page, "What you typed earlier is back");
  await press(page, "Save changes");
  await sees(page, "Description: someone else changed this to “Theirs” meanwhile");
  assert.equal((await api("GET", endpoint)).description, "Theirs");
  await save(page);
  const { description, eventTypes } = await api("GET", endpoint);
  assert.deepEqual([description, eventTypes], ["Mine", ["user.left"]]);
  await follow(page, "Edit");
  assert.equal(await page.getByText("typed earlier").count(), 0);
}

async function onlyTheDescription(page) {
  const endpoint = await openForm(page, {
    url: `${hook.url}?token=hidden`,
    eventTypes: ["z.*", "pushcart.endpoint.down", "a.b"],
    filter: { a: null, b: { $gt: 1.5 } },
    channels: ["eu", "us"],
    metadata: { a: null },
    method: "PUT",
    transform: "\r\nfunction transform(e) {\r\n  return { body: e.payload };\r\n}\r\n",
    batch: { maxEvents: 5, maxWait: "1s" },
    auth: { type: "oauth2", tokenUrl: hook.url, clientId: "i", clientSecret: "s", clientAuth: "basic", scope: "", parameters: { resource: "r" } },
    tls: { ca: `\n${given.certificate.replaceAll("\n", "\r\n")}` },
    extraSignature: { header: "X-Sig", secret: "s", algorithm: "sha256", content: "{timestamp}\n{body}\n" },
    retrySchedule: "",
    rateLimit: 0.5,
    ordered: true,
  });
  const before = await api("GET", endpoint);
  await press(page, "Save changes");
  await sees(page, "Nothing was changed");
  await follow(page, "Edit");
  const texts = await page.locator("input:not([type=hidden]), textarea").evaluateAll((all) => all.map((field) => field.value));
  assert(!texts.some((text) => text.includes("****")), "a mask can be edited");
  await fill(page, "Description", "Mine");
  await save(page);
  assert.deepEqual(await api("GET", endpoint), { ...before, description: "Mine" });
  assert.deepEqual(await lastChange(), ["description"]);

  await follow(page, "Edit");
  await unfold(page, "Headers and authentication");
  await fill(page, "Audience", "books");
  await unfold(page, "Signatures");
  await fill(page, "Signed text", "{timestamp}\n{body}");
  await save(page);
  const { auth, extraSignature } = await api("GET", endpoint);
  assert.deepEqual([auth, extraSignature.content], [{ ...before.auth, audience: "books" }, "{timestamp}\n{body}"]);
}

async function credentials(page) {
  const endpoint = await openForm(page, { headers: { "X-One": "1", "X-Two": "2", "X-Three": "3" }, auth: { type: "bearer", token: "old" } });
  await unfold(page, "Headers and authentication");
  await page.getByLabel("Token", { exact: true }).press("End");
  await page.keyboard.insertText(" newtoken\t");
  await fill(page, "X-One", " first ");
  await page.getByLabel("Remove X-Two").check();
  await fill(page, "Headers", "X-Four:  4 \n");
  await save(page);
  const { headers } = await sent(endpoint);
  const got = ["authorization", "x-one", "x-two", "x-three", "x-four"].map((name) => headers[name]);
  assert.deepEqual(got, ["Bearer newtoken", "first", undefined, "3", "4"]);

  await follow(page, "Edit");
  await fill(page, "URL", (await receiver()).url);
  await press(page, "Save changes");
  await sees(page, "reasons are beside 2 fields");
  for (const label of ["Token", "X-Four"]) assert((await noteOf(page, label)).startsWith(`${label}: the URL moves to another origin`));
  await fill(page, "Token", "********pasted");
  await press(page, "Save changes");
  await sees(page, "Token: ******** only stands for what is stored");
}

async function errors(page) {
  await page.goto(`${given.home}/endpoints/new`);
  await page.evaluate(() => document.querySelectorAll("details").forEach((fold) => (fold.open = true)));
  const wrong = {
    URL: "example.com",
    Filter: "{",
    Transform: "function transform( {",
    "Events in a batch": "5000",
    Headers: "no colon",
    "Retry schedule": "soon",
    Timeout: "1h",
    "Requests at once": "many",
    "Certificates to trust": "not PEM",
  };
  for (const [label, text] of Object.entries(wrong)) await fill(page, label, text);
  await fill(page, "Signature header", "X-Sig");
  await page.evaluate(() => document.querySelectorAll("details").forEach((fold) => (fold.open = false)));
  await press(page, "Add endpoint");
  await sees(page, "reasons are beside 10 fields");
  for (const [label, text] of Object.entries({ ...wrong, "Signature secret": "" })) {
    assert((await noteOf(page, label)).startsWith(`${label}: `), label);
    assert.equal(await valueOf(page, label), text);
  }
  assert.doesNotMatch((await page.locator(".field-error").allInnerTexts()).join(), /maxEvents|retrySchedule|maxInFlight|tls\.|extraSignature/);
  await page.locator("#url:focus").waitFor();
  await fill(page, "Timeout", "3s");
  await page.reload();
  assert.deepEqual([await valueOf(page, "Timeout"), await valueOf(page, "Filter")], ["3s", "{"]);
  await Promise.all([page.waitForEvent("load"), press(page, "Discard it")]);
  assert.equal(await valueOf(page, "URL"), "");

  await page.getByLabel("Send to").selectOption("sqs");
  await fill(page, "URL", `sqs+${hook.url}1/queue`);
  await press(page, "Add endpoint");
  await sees(page, "Authentication: an SQS queue needs keys");
  await page.getByLabel("Send to").selectOption("http");
  for (const [url, refusal] of [["handler:x", "URL: your access does not include this"], [given.url, /URL: .*not an allowed address/]]) {
    await fill(page, "URL", url);
    await press(page, "Add endpoint");
    await sees(page, refusal);
  }
  await page.evaluate(() => sessionStorage.clear());
}

async function endedSession(page) {
  await page.goto(`${given.home}/endpoints/new`);
  await fill(page, "URL", hook.url);
  await fill(page, "Description", "Typed with care");
  await unfold(page, "Headers and authentication");
  await fill(page, "Headers", "X-Key: a-credential");
  assert.doesNotMatch(await page.evaluate(() => JSON.stringify(sessionStorage)), /a-credential/);
  await page.context().clearCookies();
  await press(page, "Add endpoint");
  await sees(page, "Your session has ended");
  const other = await page.context().newPage();
  await signIn(other, given.user, given.password);
  await other.close();
  await press(page, "Add endpoint");
  await sees(page, "Endpoint added");
  const [{ description, headers }] = (await api("GET", "endpoints")).data;
  assert.deepEqual([description, Object.keys(headers)], ["Typed with care", ["X-Key"]]);
}

async function newMembers(page) {
  await api("POST", "events", { eventType: "user.joined", payload: { name: "small", seats: 2 } });
  await api("POST", "events", { eventType: "user.left", payload: { name: "large", seats: 50 } });
  await page.goto(`${given.home}/endpoints/new`);
  const names = () => page.locator(".choices label:visible .mono").allInnerTexts();
  assert.deepEqual((await names()).filter((name) => !name.startsWith("pushcart.")), ["user.joined", "user.left"]);
  await fill(page, "Search the event types", "LEFT");
  assert.deepEqual(await names(), ["user.left"]);
  await page.getByRole("checkbox", { name: "user.left" }).check();
  await sees(page, "1 of 7 chosen");

  await fill(page, "URL", hook.url);
  await fill(page, "Description", "Seats");
  await unfold(page, "Filter and transform");
  await fill(page, "Filter", '{"seats": {"$gt": 10}}');
  await sees(page, "This event passes the filter");
  await press(page, "Slack");
  await page.locator("#trial").getByText('"blocks"').waitFor();
  await fill(page, "Transform", "function transform() { throw new Error('not yet'); }");
  await sees(page, /The transform failed: .*not yet/);
  await fill(page, "Transform", "function transform({ payload }) { return { body: { team: payload.name?.toUpperCase() } }; }");
  await page.locator("#trial").getByText('"LARGE"').waitFor();
  await page.getByLabel("Try them on").selectOption({ index: 1 });
  await sees(page, "does not pass the filter");
  await unfold(page, "Format and batches");
  await fill(page, "Events in a batch", "20");
  await unfold(page, "Signatures");
  await fill(page, "Signature header", "X-Hub-Signature-256");
  await fill(page, "Signature secret", " shared ");
  await press(page, "Add endpoint");
  await sees(page, "Endpoint added");
  const [{ id, batch, eventTypes, filter }] = (await api("GET", "endpoints")).data;
  assert.deepEqual([batch, eventTypes, filter], [{ maxEvents: 20, maxWait: "1s" }, ["user.left"], { seats: { $gt: 10 } }]);
  assert.match((await sent(`endpoints/${id}`)).headers["x-hub-signature-256"], /^[0-9a-f]{64}$/);

  await follow(page, "Edit");
  assert.equal((await names())[0], "user.left");
  await page.getByLabel("Send to").selectOption("nats");
  await press(page, "Save changes");
  await sees(page, "URL: must be of the form nats://");
  await page.getByLabel("Send to").selectOption("pull");
  await save(page);
  const pulled = await api("GET", `endpoints/${id}`);
  assert.deepEqual([pulled.url, pulled.batch, pulled.filter], ["pull:", null, filter]);

  await follow(page, "Event types");
  await follow(page, "user.joined");
  await sees(page, '"small"');
  await press(page, "Subscribe Seats");
  await sees(page, "now gets events of that type");
  assert.deepEqual((await api("GET", `endpoints/${id}`)).eventTypes, ["user.left", "user.joined"]);
}

await withPage(async (page) => {
  await signIn(page, given.user, given.password);
  for (const job of [newMembers, twoPeople, onlyTheDescription, credentials, errors, endedSession]) await job(page);
});
