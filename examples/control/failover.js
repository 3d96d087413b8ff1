// Sends a payment to a second gateway once the first has failed.
// The tenant's config is the id of the second gateway's endpoint. Give that endpoint eventTypes that match no
// event, or it gets its own copy of every payment.
/// <reference path="call.d.ts" />

/** @param {Call} call @returns {PriorResult | undefined} */
function priorCall({ properties }) {
  if (properties.failOverTo) return { endpointId: properties.failOverTo };
}

/** @param {Call} call @returns {FailureResult | undefined} */
function onFailureCall({ context: { status }, properties, config }) {
  // A decline is no reason to ask elsewhere. Beware that a gateway that did not respond may have taken the money.
  const gatewayFailed = status === null || status >= 500;
  if (!gatewayFailed || !config || properties.failOverTo) return;
  return { properties: { ...properties, failOverTo: config.trim() }, nextRetryDate: new Date() };
}
