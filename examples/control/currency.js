// Converts payments in BRL to USD, and leaves other currencies alone.
// The tenant's config gives the rate: {"usdPerBrl": 0.2}.
/// <reference path="call.d.ts" />

/** @param {Call} call @returns {PriorResult | undefined} */
function priorCall({ context: { payload }, config }) {
  if (payload.currency !== "BRL") return;
  const rate = JSON.parse(config)?.usdPerBrl;
  if (!(rate > 0)) throw new Error("the tenant's config has no usdPerBrl");
  const original = { amount: payload.amount, currency: payload.currency };
  return { payload: { ...payload, amount: Math.round(payload.amount * rate * 100) / 100, currency: "USD", original } };
}
