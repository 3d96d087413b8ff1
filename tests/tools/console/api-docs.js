// Runs every example of /docs as it is prefilled, after trying a wrong password.

import assert from "node:assert/strict";
import { given, withPage } from "./browser.js";

const { paths } = await (await fetch(`${given.url}/openapi.json`)).json();
const operations = Object.entries(paths).flatMap(([path, item]) =>
  Object.entries(item).map(([method, operation]) => ({ path, method, ...operation })),
);
// One example names the tenant that another creates, and what is deleted is needed until the end.
const turn = ({ operationId, method, path }) => (operationId === "createTenant" ? 0 : method === "delete" ? 1000 - path.length : 1);
operations.sort((one, other) => turn(one) - turn(other) || one.tags[0].localeCompare(other.tags[0]));

async function openAsAdmin(page, password) {
  await page.goto("/docs");
  await page.locator(".auth-wrapper .authorize").click();
  const dialog = page.locator(".modal-ux");
  const form = dialog.locator("form", { has: page.locator("[name=username]") });
  await form.locator("[name=username]").fill("admin");
  await form.locator("[name=password]").fill(password);
  await form.locator("button.authorize").click();
  await dialog.locator(".close-modal").click();
}

// On a page this long, waiting for a button to scroll into view and hold still takes most of the time.
const press = (block, selector) => block.locator(selector).dispatchEvent("click");

/** Opens the operation, fills in its path, and calls `use`. All else is closed, since each step redraws what is open. */
async function tryOut(page, { operationId, path, tags, readsSchema }, use) {
  await page.locator(".opblock-tag").evaluateAll((headings, tag) => {
    for (const heading of headings) {
      if ((heading.dataset.isOpen === "true") !== (heading.dataset.tag === tag)) heading.click();
    }
  }, tags[0]);
  const block = page.locator(`.opblock[id$="-${operationId}"]`);
  await press(block, ".opblock-summary-control");
  if (readsSchema) await press(block, ".opblock-section-request-body [data-name=model]");
  await press(block, ".try-out__btn");
  for (const [segments, name] of path.matchAll(/[^/]+\/\{(\w+)\}/g)) {
    const id = given.ids[`${operationId} ${name}`] ?? given.ids[segments];
    assert(id, `the test has no id for ${segments}`);
    const input = block.locator(`[data-param-name="${name}"] input:enabled`);
    await input.fill(id);
    await input.blur();
  }
  await use(block);
  await press(block, ".opblock-summary-control");
}

/** Gives the request, and the status and body that the page shows. */
async function execute(page, block) {
  const [response] = await Promise.all([page.waitForResponse(/\/(v1\/|healthz|readyz|metrics)/), press(block, ".execute")]);
  const answer = block.locator(".live-responses-table .response");
  const status = parseInt(await answer.locator(".response-col_status").textContent());
  const body = await answer.locator(".response-col_description").textContent();
  return { request: response.request(), status, body };
}

/** Gives the body that is to be sent. A host must be one that cannot exist, and the test's receiver takes its place. */
async function replaceHost(block, example) {
  if (!example?.url?.includes("//")) return example;
  assert.match(new URL(example.url).hostname, /\.example$/);
  const editor = block.locator("textarea.body-param__text");
  await editor.and(block.page().getByText(example.url)).waitFor();
  await editor.fill((await editor.inputValue()).replace(example.url, given.receiver));
  await editor.blur();
  return { ...example, url: given.receiver };
}

async function runExamples(page, block, { method, path, parameters = [], requestBody }) {
  const examples = requestBody ? Object.entries(Object.values(requestBody.content)[0].examples ?? {}) : [[]];
  assert(examples.length, `${method} ${path} has no example`);
  for (const [index, [name, example]] of examples.entries()) {
    if (index > 0) {
      await press(block, ".btn-clear");
      await block.locator(".live-responses-table").waitFor({ state: "detached" });
      await block.locator(".opblock-section-request-body .examples-select select").selectOption(name);
    }
    const expected = await replaceHost(block, example?.value);
    const { request, status, body } = await execute(page, block);

    const what = `${method} ${path} ${name ?? ""}`;
    assert(status >= 200 && status < 300, `${what}: ${status} ${body}`);
    assert.deepEqual(request.postDataJSON() ?? undefined, expected, what);
    for (const { name, schema } of parameters.filter(({ required }) => !required)) {
      const sent = new URL(request.url()).searchParams.get(name) ?? request.headers()[name.toLowerCase()];
      assert.equal(sent, schema.default?.toString(), `${what}: ${name}`);
    }
  }
}

await withPage(async (page) => {
  await openAsAdmin(page, "wrong");
  await tryOut(page, { ...operations[0], readsSchema: true }, async (block) => {
    const { status, body } = await execute(page, block);
    assert.equal(status, 401);
    assert.match(body, /unauthenticated.*www-authenticate: Basic/s);
  });

  await openAsAdmin(page, given.password);
  assert.equal(await page.locator(".opblock").count(), operations.length);
  for (const operation of operations) {
    await tryOut(page, operation, (block) => runExamples(page, block, operation));
  }
});
