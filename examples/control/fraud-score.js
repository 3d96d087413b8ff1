// Acts on a payment's fraudScore: under 25 it passes, from 25 to 75 it needs 3-D Secure, and over 75 it is aborted.
/// <reference path="call.d.ts" />

/** @param {Call} call @returns {PriorResult | undefined} */
function priorCall({ context: { payload }, properties }) {
  const score = payload.fraudScore;
  // A throw sends nothing, so a payment cannot pass by having no score.
  if (typeof score !== "number") throw new Error("the payment has no fraudScore");
  if (score < 25) return;
  if (score > 75) return { aborted: true, reason: `fraud score ${score}` };
  return {
    // Properties are for the plugins that follow. The gateway sees the payload alone.
    properties: { ...properties, threeDSecure: "required", challenge: score > 50 ? "mandated" : "no_preference" },
    payload: { ...payload, threeDSecure: true },
  };
}
