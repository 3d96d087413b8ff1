// What the pages do beyond plain HTML. Markup is only ever taken from the server's own escaped templates.

const PREVIEW_DELAY_MS = 120;
const COPIED_MS = 1500;
const FETCH_TIMEOUT_MS = 15_000;

/**
 * Returns null if there is no such page just now. Reloads if the session has ended, which leads to the sign-in form.
 * @param {string} url
 * @returns {Promise<Document | null>}
 */
async function fetchPage(url) {
  let page = null;
  try {
    const response = await fetch(url, { signal: AbortSignal.timeout(FETCH_TIMEOUT_MS) });
    if (response.redirected) location.reload();
    else if (response.ok) page = new DOMParser().parseFromString(await response.text(), "text/html");
  } catch (error) {
    console.warn("cannot refresh the page", error);
  }
  document.getElementById("offline").hidden = page !== null;
  return page;
}

/**
 * Replaces a region with its new version, and keeps what the reader was doing in it.
 * @param {HTMLElement} region
 * @param {HTMLElement} fresh
 */
function replaceRegion(region, fresh) {
  for (const open of region.querySelectorAll("details[open][id]")) {
    fresh.querySelector(`#${CSS.escape(open.id)}`)?.setAttribute("open", "");
  }
  const selection = getSelection();
  const selected = !selection.isCollapsed && region.contains(selection.anchorNode);
  const scrolled = [...region.querySelectorAll("pre")].some((block) => block.scrollTop > 0);
  if (selected || scrolled || region.isEqualNode(fresh)) return;

  const focusable = "a, button, summary, pre";
  const focused = region.contains(document.activeElement) ? document.activeElement : null;
  const index = [...region.querySelectorAll(focusable)].indexOf(focused);
  region.replaceWith(fresh);
  if (focused) {
    const candidates = [...fresh.querySelectorAll(focusable)];
    (candidates.find((other) => other.isEqualNode(focused)) ?? candidates[index])?.focus({ preventScroll: true });
  }
}

/** Refreshes the regions marked `data-live="<seconds>"` for as long as there are any. */
async function keepLive() {
  for (let first; (first = document.querySelector("[data-live]")); ) {
    await new Promise((resolve) => setTimeout(resolve, 1000 * Number(first.dataset.live)));
    const page = document.hidden ? null : await fetchPage(location.href);
    for (const region of document.querySelectorAll("[data-live]")) {
      const fresh = page?.getElementById(region.id);
      if (fresh) replaceRegion(region, fresh);
    }
  }
}

/** @param {HTMLTextAreaElement} field */
function previewWhileTyping(field) {
  let timer;
  field.addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(async () => {
      const schedule = field.value;
      const page = await fetchPage(`${field.dataset.previewHref}?${new URLSearchParams({ schedule })}`);
      if (page && field.value === schedule) document.getElementById("preview").replaceChildren(...page.body.childNodes);
    }, PREVIEW_DELAY_MS);
  });
}

/** @param {HTMLButtonElement} button */
function copyOnClick(button) {
  const label = button.textContent;
  button.addEventListener("click", async () => {
    const source = document.getElementById(button.dataset.copy);
    try {
      await navigator.clipboard.writeText(source.textContent);
      button.textContent = "Copied";
    } catch {
      // Pages on plain HTTP have no clipboard.
      source.closest("details")?.setAttribute("open", "");
      getSelection().selectAllChildren(source);
      button.textContent = "Selected: copy it now";
    }
    setTimeout(() => (button.textContent = label), COPIED_MS);
  });
}

/** A second click would add a second endpoint, or rotate a key twice. */
function sendFormsOnce() {
  addEventListener("submit", (event) => {
    if (event.target.hasAttribute("aria-busy")) event.preventDefault();
    else if (event.target.method === "post") event.target.setAttribute("aria-busy", "true");
  });
  addEventListener("pageshow", (event) => {
    if (event.persisted) document.querySelector("form[aria-busy]")?.removeAttribute("aria-busy");
  });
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
sendFormsOnce();
document.querySelectorAll("[data-preview-href]").forEach(previewWhileTyping);
document.querySelectorAll("[data-copy]").forEach(copyOnClick);
document.querySelector("[data-back]")?.addEventListener("click", () => history.back());
document.querySelector("[data-send-at-once]")?.requestSubmit();
keepLive();
