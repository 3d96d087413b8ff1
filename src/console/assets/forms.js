// Forms that are sent once, and keep what was typed into them.

import { SESSION_ENDED, fetchInSession, showSession } from "./requests.js";

const DRAFT = "draft:";
/** Names the draft whose form was sent from the page before. */
const SENT = "sent-draft";
/** The hidden field with the values that the form began with. */
const ORIGINAL = "was";

/**
 * Drafts last as long as the tab. Some browsers give a frame no storage, and a form must work there too.
 * @template T
 * @param {(storage: Storage) => T} use
 * @returns {T | undefined}
 */
function withStorage(use) {
  try {
    return use(sessionStorage);
  } catch (error) {
    console.warn("cannot keep drafts", error);
  }
}

/** @param {HTMLFormElement} form */
const draftKey = (form) => DRAFT + new URL(form.getAttribute("action") ?? "", location.href).pathname;
/** @param {HTMLInputElement} control */
const controlKey = ({ type, name, value }) => (type === "checkbox" ? `${name}=${value}` : name);

/** @param {HTMLInputElement | HTMLSelectElement} control */
function isAsLoaded(control) {
  if (control.type === "checkbox") return control.checked === control.defaultChecked;
  return control.selectedOptions?.[0].defaultSelected ?? control.value === control.defaultValue;
}

/**
 * A draft has only the fields that were touched, each with the value that it had then. So what others have changed
 * since stays, and the server can tell a conflict. Credentials are never written to the browser's storage.
 * @param {HTMLFormElement} form
 */
function keepDraft(form) {
  const key = draftKey(form);
  const original = form.elements.namedItem(ORIGINAL);
  const draft = withStorage((storage) => JSON.parse(storage.getItem(key))) ?? { values: {}, originals: {}, secrets: {} };
  const save = () => withStorage((storage) => storage.setItem(key, JSON.stringify(draft)));
  const originalOf = (name) => new URLSearchParams(original?.value).getAll(name);

  const wasRefused = form.querySelector("#error") !== null;
  if (wasRefused) {
    // Otherwise Back and a reload would send the old values again.
    history.replaceState(null, "", location.href);
    // The server has sent back what was typed, and has told of any conflict.
    for (const name of Object.keys(draft.originals)) draft.originals[name] = originalOf(name);
    save();
  } else {
    restoreDraft(form, draft);
    draft.secrets = {};
  }
  form.addEventListener("input", ({ target }) => {
    if (!target.name || target.closest("[data-no-draft]")) return;
    if (target.closest("[data-secret]") && target.type !== "checkbox") {
      draft.secrets[target.name] = target.value !== "";
    } else if (!wasRefused && isAsLoaded(target)) {
      delete draft.values[controlKey(target)];
    } else {
      draft.values[controlKey(target)] = target.type === "checkbox" ? target.checked : target.value;
      draft.originals[target.name] ??= originalOf(target.name);
    }
    save();
  });
}

/**
 * @param {HTMLFormElement} form
 * @param {{values: Record<string, string | boolean>, originals: Record<string, string[]>, secrets: Record<string, boolean>}} draft
 */
function restoreDraft(form, draft) {
  const original = form.elements.namedItem(ORIGINAL);
  const originals = new URLSearchParams(original?.value);
  const restored = new Set();
  for (const control of form.querySelectorAll("[name]:not([type=hidden], button)")) {
    const typed = draft.values[controlKey(control)];
    const property = control.type === "checkbox" ? "checked" : "value";
    if (typed === control[property]) delete draft.values[controlKey(control)];
    if (typed === undefined || typed === control[property]) continue;
    control[property] = typed;
    control.closest("details")?.setAttribute("open", "");
    restored.add(control.name);
  }
  for (const name of Object.keys(draft.originals)) {
    if (!restored.has(name)) {
      delete draft.originals[name];
      continue;
    }
    originals.delete(name);
    for (const value of draft.originals[name]) originals.append(name, value);
  }
  if (original) original.value = originals.toString();
  const lostSecret = Object.values(draft.secrets).some(Boolean);
  if (restored.size === 0 && !lostSecret) return;

  const banner = Object.assign(document.createElement("p"), { className: "banner busy spread", role: "status" });
  const discard = Object.assign(document.createElement("button"), { className: "button small", type: "button", textContent: "Discard it" });
  const secrets = lostSecret ? " Credentials and headers are not kept, so type those again." : "";
  banner.append(`What you typed earlier is back. It is not saved yet.${secrets}`, discard);
  discard.addEventListener("click", () => {
    withStorage((storage) => storage.removeItem(draftKey(form)));
    location.reload();
  });
  form.prepend(banner);
  form.dispatchEvent(new Event("restored", { bubbles: true }));
}

/** A form has been taken unless it came back with an error, or led to an error's page or to the sign-in form. */
function forgetSentDraft() {
  withStorage((storage) => {
    const sent = storage.getItem(SENT);
    storage.removeItem(SENT);
    const came = performance.getEntriesByType("navigation")[0];
    if (sent && came?.type !== "back_forward" && !document.querySelector("#error, main.plain")) storage.removeItem(sent);
  });
}

/**
 * A second click would add a second endpoint, or rotate a key twice. A form with typed work also stays on screen if
 * the session has ended.
 * @param {SubmitEvent} event
 */
async function onSubmit(event) {
  const { target: form, submitter } = event;
  if ((submitter?.getAttribute("formmethod") ?? form.getAttribute("method")) !== "post") return;
  if (form.getAttribute("action")?.endsWith("/sign-out")) withStorage((storage) => storage.clear());
  if (form.hasAttribute("aria-busy")) return event.preventDefault();
  form.setAttribute("aria-busy", "true");
  if (!form.hasAttribute("data-draft") || form.hasAttribute("data-checked")) return;

  event.preventDefault();
  const sectionUrl = document.querySelector("[aria-current=page]")?.href ?? location.href;
  const status = await fetchInSession(sectionUrl, { method: "HEAD" }).then(
    (response) => response.status,
    (error) => console.warn("cannot reach the server", error),
  );
  form.removeAttribute("aria-busy");
  const offline = document.getElementById("offline");
  offline.hidden = status !== undefined;
  if (status === 401) return document.getElementById(SESSION_ENDED).focus();
  if (status === undefined) {
    showSession(false);
    offline.textContent = "There is no connection just now, so nothing was saved. What you typed is still here: try again.";
    return offline.scrollIntoView({ block: "center" });
  }
  withStorage((storage) => storage.setItem(SENT, draftKey(form)));
  form.toggleAttribute("data-checked", true);
  form.requestSubmit(submitter);
  form.toggleAttribute("data-checked", false);
}

forgetSentDraft();
addEventListener("submit", onSubmit);
addEventListener("pageshow", ({ persisted }) => {
  // A form that the browser kept in memory may have been saved since, and would begin from old values.
  if (persisted && document.querySelector("form[aria-busy][data-draft]")) location.reload();
  else if (persisted) document.querySelector("form[aria-busy]")?.removeAttribute("aria-busy");
});
document.querySelectorAll("form[data-draft]").forEach(keepDraft);
