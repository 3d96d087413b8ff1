// Retries a payment only if the gateway declined it for insufficient funds and its amount is over 100.
// The card's CVV comes as a property, and is taken out of the properties before they are stored again.
// The tenant's config may set the wait: {"retryAfterSeconds": 86400}.
/// <reference path="call.d.ts" />

const THREE_DAYS = 3 * 24 * 60 * 60;
const MOST_ATTEMPTS = 4;

/** @param {Call} call @returns {PriorResult} */
function priorCall({ context: { payload }, properties }) {
  // A changed payload is shown with the attempt, so the CVV itself must stay out of it.
  return { payload: { ...payload, cardholderPresent: "cvv" in properties } };
}

/** @param {Call} call @returns {SuccessResult} */
function onSuccessCall({ properties: { cvv, ...properties } }) {
  return { properties };
}

/** @param {Call} call @returns {FailureResult} */
function onFailureCall({ context, properties: { cvv, ...properties }, config }) {
  const worthRetrying =
    parsed(context.response).code === "insufficient_funds" &&
    context.payload.amount > 100 &&
    context.attempt < MOST_ATTEMPTS;
  if (!worthRetrying) return { retry: false, properties };
  const seconds = Number(parsed(config).retryAfterSeconds) || THREE_DAYS;
  return { nextRetryDate: new Date(Date.now() + seconds * 1000), properties };
}

/**
 * Never throws: a call that fails changes nothing, which would leave the CVV stored.
 * @param {string | null} json @returns {Record<string, unknown>}
 */
function parsed(json) {
  try {
    return JSON.parse(json) ?? {};
  } catch {
    return {};
  }
}
