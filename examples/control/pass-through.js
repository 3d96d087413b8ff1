// Keeps the fee that the publisher names (?pluginProperty=fee=2.50), and passes the rest of the amount on.
// Each attempt starts from the original payload, so a retry does not take the fee twice.
/// <reference path="call.d.ts" />

/** @param {number | string} amount @returns {number} */
const cents = (amount) => Math.round(Number(amount) * 100);

/** @param {Call} call @returns {PriorResult | undefined} */
function priorCall({ context: { payload }, properties }) {
  if (properties.fee === undefined) return;
  const fee = cents(properties.fee);
  const rest = cents(payload.amount) - fee;
  if (!(fee >= 0 && rest > 0)) return { aborted: true, reason: "the fee must be a number less than the amount" };
  return { payload: { ...payload, amount: rest / 100 } };
}
