// Drives Kill Bill's tenant API with the official client: node tenant-api.js SERVER_URL ADMIN_PASSWORD CALLBACK_URL
const assert = require("node:assert/strict");
const axios = require("axios");
const killbill = require("killbill");

const [basePath, password, callback] = process.argv.slice(2);
const RETRIES = "org.killbill.billing.server.notifications.retries";

function tenantApi(apiKey, apiSecret, { follow }) {
  const http = axios.create();
  if (follow) http.interceptors.response.use(killbill.followLocationHeaderInterceptor);
  const keys = killbill.apiKey(apiKey, apiSecret);
  return new killbill.TenantApi(new killbill.Configuration({ username: "admin", password, basePath, apiKey: keys }), null, http);
}

function failsWith(status, code) {
  return (error) => error.response.status === status && error.response.data.code === code;
}

async function main() {
  const api = tenantApi("acme", "s3cret-é", { follow: true });
  await assert.rejects(api.getTenantByApiKey("acme"), failsWith(404, 20003));

  const tenant = { apiKey: "acme", apiSecret: "s3cret-é", externalKey: "crm-1" };
  const created = await api.createTenant(tenant, "node", false, "signed up", "by a test");
  const { tenantId } = created.data;
  const expected = { tenantId, externalKey: "crm-1", apiKey: "acme", apiSecret: null, auditLogs: [] };
  assert.equal(created.status, 201);
  assert.deepEqual(created.data, expected);
  assert.deepEqual((await api.getTenant(tenantId)).data, expected);
  assert.deepEqual((await api.getTenantByApiKey("acme")).data, expected);
  await assert.rejects(api.createTenant(tenant, "node"), failsWith(409, 20000));

  const registered = await api.registerPushNotificationCallback("node", callback);
  assert.deepEqual(registered.data, { key: "PUSH_NOTIFICATION_CB", values: [callback], auditLogs: [] });

  const config = JSON.stringify({ [RETRIES]: "1m,2m" });
  assert.deepEqual((await api.uploadPerTenantConfiguration(config, "node")).data.values, [config]);
  assert.deepEqual((await api.uploadPluginConfiguration("a=1\nb=2", "tax/eu", "node")).data.values, ["a=1\nb=2"]);
  await api.insertUserKeyValue("one", "my key", "node");
  assert.deepEqual((await api.insertUserKeyValue("two", "my key", "node")).data.values, ["one", "two"]);
  assert.deepEqual((await api.getAllPluginConfiguration("PLUGIN_CONFIG")).data, [
    { key: "PLUGIN_CONFIG_tax/eu", values: ["a=1\nb=2"], auditLogs: [] },
  ]);

  assert.equal((await api.deleteUserKeyValue("my key", "node")).status, 204);
  assert.equal((await api.deletePluginConfiguration("tax/eu", "node")).status, 204);
  assert.equal((await api.deletePerTenantConfiguration("node")).status, 204);
  assert.deepEqual((await api.getUserKeyValue("my key")).data.values, []);
  assert.deepEqual((await api.getPluginConfiguration("tax/eu")).data.values, []);
  assert.deepEqual((await api.getPerTenantConfiguration()).data.values, []);

  const other = tenantApi("other", "other-secret", { follow: false });
  assert.equal((await other.createTenant({ apiKey: "other", apiSecret: "other-secret" }, "node")).data, "");
  await other.registerPushNotificationCallback("node", callback);
  assert.equal((await other.deletePushNotificationCallbacks("node")).status, 204);
  assert.deepEqual((await other.getPushNotificationCallbacks()).data.values, []);
  await assert.rejects(other.getTenant(tenantId), failsWith(404, 20001));
  await assert.rejects(tenantApi("acme", "wrong", { follow: false }).getPushNotificationCallbacks(), failsWith(401));
}

main().catch((error) => {
  console.error(error.response ? [error.config.url, error.response.status, error.response.data] : error);
  process.exitCode = 1;
});
