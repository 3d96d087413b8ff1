// How the other scripts ask the server, and learn that the session has ended.

export const FETCH_TIMEOUT_MS = 15_000;
/** The id of the banner that says so, and the name of the event on `document`. */
export const SESSION_ENDED = "session-ended";

/** @param {boolean} hasEnded */
export function showSession(hasEnded) {
  document.getElementById(SESSION_ENDED).hidden = !hasEnded;
  if (hasEnded) document.dispatchEvent(new Event(SESSION_ENDED));
}

/**
 * Fetches, and shows whether the session has ended. The header asks for a 401 then, in place of the sign-in form.
 * @param {string} url
 * @param {RequestInit} [options]
 * @returns {Promise<Response>}
 */
export async function fetchInSession(url, options = {}) {
  const signal = AbortSignal.timeout(FETCH_TIMEOUT_MS);
  const response = await fetch(url, { ...options, headers: { "X-Requested-With": "fetch" }, signal });
  showSession(response.status === 401);
  return response;
}

/**
 * @param {Response} response
 * @returns {Promise<Document>}
 */
export async function pageOf(response) {
  return new DOMParser().parseFromString(await response.text(), "text/html");
}
