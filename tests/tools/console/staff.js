// The admin finds a tenant and looks after it, makes a key, uploads a catalog and looks at the shards.

import assert from "node:assert/strict";
import { api, basic, call, rows, submit, unfold, valueOf } from "./steps.js";
import { fill, follow, given, sees, signIn, withPage } from "./browser.js";

const API_KEY = "acme-Zephyr-eu";
const TENANT = `tenants/${API_KEY}`;
const SEARCH = "API key, name, external key or id";
const statusWith = async (authorization) => (await call("GET", `${TENANT}/endpoints`, undefined, authorization)).status;
const shownSecret = (page) => page.locator("#key").innerText();

async function findTenant(page) {
  await follow(page, "Tenants");
  const heights = await page.locator("tbody tr").evaluateAll((all) => all.map((row) => row.offsetHeight));
  assert(Math.abs(heights[0] - heights[1]) <= 2, `long names make a row of ${heights[0]} pixels`);
  for (const text of ["zephyr", " crm-47 ", "éOLE", given.tenantId]) {
    await fill(page, SEARCH, text);
    await submit(page, "Search");
    assert.deepEqual((await rows(page)).map((row) => row.split(" ")[0]), [API_KEY], text);
    assert.equal(await valueOf(page, SEARCH), text);
  }
  await follow(page, API_KEY);
  await follow(page, "Settings");
}

async function editBesideOthers(page) {
  await api("PATCH", TENANT, { externalKey: "CRM-1", limits: { eventsPerSecond: 50 } });
  await fill(page, "Most endpoints", "many");
  await fill(page, "Alert emails", "ops@example.com, nobody");
  await submit(page, "Save");
  await sees(page, "Most endpoints: must be a whole number");
  await sees(page, "Alert emails: “nobody” is not an email address");
  await fill(page, "Most endpoints", " 7 ");
  await fill(page, "Alert emails", " ops@example.com\n");
  await api("PATCH", TENANT, { limits: { eventsPerSecond: 60 } });
  await submit(page, "Save");
  const { externalKey, limits, alertEmails } = await api("GET", TENANT);
  assert.deepEqual([externalKey, limits, alertEmails], ["CRM-1", { eventsPerSecond: 60, endpoints: 7 }, ["ops@example.com"]]);

  await api("PATCH", TENANT, { name: "Theirs" });
  await fill(page, "Name", "Mine");
  await submit(page, "Save");
  await sees(page, "someone else changed this to “Theirs”");
  assert.deepEqual([await valueOf(page, "Name"), (await api("GET", TENANT)).name], ["Mine", "Theirs"]);
  await submit(page, "Save");
  assert.equal((await api("GET", TENANT)).name, "Mine");
}

async function rotateSecret(page) {
  const lost = (await api("POST", `${TENANT}/secret/rotate`, {})).apiSecret;
  await unfold(page, "Rotate the API secret");
  await submit(page, "Rotate secret");
  assert.deepEqual([await statusWith(basic(API_KEY, lost)), await statusWith(basic(API_KEY, await shownSecret(page)))], [401, 200]);
  await follow(page, "Back to the settings");
}

async function createAndRemove(page, noun, nameLabel, removal) {
  await fill(page, nameLabel, " desk ");
  await fill(page, "Expires in", "soon");
  await submit(page, `Create ${noun}`);
  await page.locator("#expiresIn-error").waitFor();
  await fill(page, "Expires in", "30d");
  await submit(page, `Create ${noun}`);
  const secret = await shownSecret(page);
  assert.equal(await statusWith(`Bearer ${secret}`), 200);
  await follow(page, `Back to the ${noun}s`);
  assert.equal(await page.locator(".rows bdi").textContent(), "desk");
  assert(!(await page.content()).includes(secret));
  await unfold(page, `${removal}…`);
  await submit(page, `${removal} permanently`);
  await sees(page, `No ${noun}s`);
  assert.equal(await statusWith(`Bearer ${secret}`), 401);
}

async function uploadCatalog(page) {
  const upload = async (json) => {
    await fill(page, "The version, as JSON", json);
    await submit(page, "Upload version");
  };
  await follow(page, "Catalog");
  await sees(page, "Kill Bill's types");
  await unfold(page, "Upload a new version");
  await upload('{"eventTypes": [');
  await page.locator("#catalog-error").waitFor();
  assert.equal(await valueOf(page, "The version, as JSON"), '{"eventTypes": [');
  await upload('{"enforce": true, "eventTypes": [{"name": "user.joined", "example": {"plan": "gold"}}, {"name": "user.left"}]}');
  await sees(page, /^Enforced:/);
  await fill(page, "Name or description", "JOIN");
  await submit(page, "Search");
  await sees(page, "1 type");
  await follow(page, "Details");
  await sees(page, "gold");
  await unfold(page, "Upload a new version");
  await upload('{"effectiveDate": "2999-01-01", "eventTypes": [{"name": "user.cloned"}]}');
  await sees(page, "user.cloned");
  assert.deepEqual((await rows(page)).map((row) => /Ahead|In force/.exec(row)[0]), ["Ahead", "In force"]);
  assert.equal((await api("GET", "catalog")).eventTypes.length, 2);
}

async function deleteTenant(page) {
  await page.goto(`/console/${TENANT}/settings`);
  await unfold(page, "Delete this tenant");
  await submit(page, "Delete permanently");
  await sees(page, "nothing was deleted");
  await fill(page, "Its API key", `${API_KEY} `);
  await submit(page, "Delete permanently");
  await sees(page, "Tenant deleted.");
}

await withPage(async (page) => {
  await signIn(page, given.user, given.password);
  await findTenant(page);
  await editBesideOthers(page);
  await rotateSecret(page);
  await follow(page, "Tokens");
  await createAndRemove(page, "token", "Description", "Revoke");
  await page.goto("/console/keys");
  await createAndRemove(page, "key", "Name", "Delete");
  await uploadCatalog(page);
  await follow(page, "System");
  await follow(page, "Shards");
  assert.deepEqual((await rows(page)).map((row) => /^Up Shard (\d) \S+ (\d) [\d.]+ [KM]iB$/.exec(row)?.slice(1)), [["0", "1"], ["1", "1"]]);
  await deleteTenant(page);
});
