// Copying, rows that open on a click, and other small things that pages do beyond plain HTML.

import { FETCH_TIMEOUT_MS, pageOf } from "./requests.js";

const COPIED_MS = 1500;
/** The second click of a double click comes within this, and selects a word. */
const DOUBLE_CLICK_MS = 250;

/**
 * Gives an element the text that it has on the page as the server makes it now.
 * @param {HTMLElement} element
 */
async function renew(element) {
  const response = await fetch(location.href, { signal: AbortSignal.timeout(FETCH_TIMEOUT_MS) });
  const fresh = (await pageOf(response)).getElementById(element.id);
  if (!fresh) throw new Error(`the page now answers ${response.status}, without it`);
  element.textContent = fresh.textContent;
}

/** @param {HTMLButtonElement} button */
async function copy(button) {
  const source = document.getElementById(button.dataset.copy);
  button.dataset.label ??= button.textContent;
  try {
    if (button.hasAttribute("data-renewed")) await renew(source);
    try {
      await navigator.clipboard.writeText(source.textContent);
      button.textContent = "Copied";
    } catch {
      // Pages on plain HTTP have no clipboard.
      source.closest("details")?.setAttribute("open", "");
      getSelection().selectAllChildren(source);
      button.textContent = "Selected: copy it now";
    }
  } catch (error) {
    console.warn("cannot renew the text to copy", error);
    button.textContent = "Not copied: reload the page";
  }
  setTimeout(() => (button.textContent = button.dataset.label), COPIED_MS);
}

/**
 * A click anywhere on a row follows its link. A link that covered the row would keep its text from being selected.
 * @param {MouseEvent} event
 */
function openRow({ target, ctrlKey, metaKey }) {
  const href = target.closest(".linked")?.querySelector(".row-link")?.href;
  if (!href || target.closest("a, button, input, label, select, summary")) return;
  if (ctrlKey || metaKey) open(href, "_blank", "noopener");
  else setTimeout(() => getSelection().isCollapsed && location.assign(href), DOUBLE_CLICK_MS);
}

/** Leaves a URL that is fit to share. */
function dropNoticeFromUrl() {
  const url = new URL(location.href);
  if (!url.searchParams.has("done")) return;
  url.searchParams.delete("done");
  url.searchParams.delete("count");
  history.replaceState(null, "", url);
}

dropNoticeFromUrl();
addEventListener("click", (event) => (event.target.matches("[data-copy]") ? copy(event.target) : openRow(event)));
document.querySelector("[data-back]")?.addEventListener("click", () => history.back());
document.querySelector("[data-send-at-once]")?.requestSubmit();
