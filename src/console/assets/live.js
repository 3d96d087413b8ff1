// Refreshes a page that has an element marked `data-live="<seconds>"`. All of <main> changes at once, so that its parts
// never contradict each other. Markup is only ever taken from the server's own escaped templates.

import { fetchInSession, pageOf } from "./requests.js";

/** A pointer that has lain still for this long is not about to click. */
const POINTER_REST_MS = 20_000;
const HOLD_CHECK_MS = 200;

const main = document.querySelector("main");
let pointerMovedAt = -Infinity;

/** @param {number} ms */
const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/**
 * The page's present <main>, or null if there is none to be had just now.
 * @returns {Promise<HTMLElement | null>}
 */
async function fetchMain() {
  let fresh = null;
  try {
    const response = await fetchInSession(location.href);
    if (response.status === 401) return null;
    // What the page is about is gone, or out of reach, and the error's page says which.
    if (response.redirected || response.status === 403 || response.status === 404) {
      location.reload();
      return null;
    }
    if (response.ok || response.status === 400) {
      fresh = (await pageOf(response)).querySelector("main");
    }
  } catch (error) {
    console.warn("cannot refresh the page", error);
  }
  document.getElementById("offline").hidden = fresh !== null;
  return fresh;
}

/**
 * What makes a node the same one in the next version. A row goes by what it acts on, so that a tick or an open
 * question never passes to its neighbour.
 * @param {Node} node
 * @returns {string}
 */
function keyOf(node) {
  if (!(node instanceof Element)) return node.nodeName;
  if (node.id) return `#${node.id}`;
  const control = node.matches("[name], option") ? node : node.querySelector("[name]:not([type=hidden])");
  const isRow = node.matches("li, tr, option, label, input, form");
  const form = node.matches("form") ? node : node.querySelector("form");
  const subject = isRow ? [control?.getAttribute("value"), form?.getAttribute("action")] : [];
  return [node.nodeName, node.classList[0], control?.getAttribute("name"), ...subject].join(" ");
}

/** @param {Node} node */
const isKept = (node) => node instanceof Element && node.matches("[data-keep], form[data-draft]");

/**
 * Changes only what differs, which keeps the focus, scrolled positions, open folds and typed text.
 * @param {Node} node
 * @param {Node} fresh
 */
function update(node, fresh) {
  if (isKept(node) || node.isEqualNode(fresh)) return;
  if (!(node instanceof Element)) {
    node.nodeValue = fresh.nodeValue;
    return;
  }
  for (const name of new Set([...node.getAttributeNames(), ...fresh.getAttributeNames()])) {
    const value = fresh.getAttribute(name);
    if (name === "open" || name === "aria-busy" || value === node.getAttribute(name)) continue;
    if (value === null) node.removeAttribute(name);
    else node.setAttribute(name, value);
  }
  const chosen = node.matches("select") ? node.value : null;
  const wanted = [...fresh.childNodes];
  const keys = wanted.map(keyOf);
  let old = node.firstChild;
  /** Passes over the old nodes that the new version has no place for, from its child `index` on. */
  const dropUnwanted = (index) => {
    while (old && keyOf(old) !== keys[index] && (old.nodeType === Node.TEXT_NODE || !keys.includes(keyOf(old), index))) {
      const passed = old;
      old = old.nextSibling;
      if (!(passed instanceof Element && passed.matches("#notice"))) passed.remove();
    }
  };
  for (const [index, child] of wanted.entries()) {
    dropUnwanted(index);
    if (old && keyOf(old) === keys[index]) {
      update(old, child);
      old = old.nextSibling;
    } else {
      node.insertBefore(child, old);
    }
  }
  dropUnwanted(wanted.length);
  if (chosen !== null) node.selectedIndex = Math.max([...node.options].findIndex((option) => option.value === chosen), 0);
}

/** @param {HTMLElement} page */
const stateOf = (page) => [...page.querySelectorAll(".title .badge, .banner:not([data-keep])")].map((part) => part.textContent).join();

/** Whether a change now could move what the reader is about to click or copy. */
function isInUse() {
  const selection = getSelection();
  return (
    (performance.now() - pointerMovedAt < POINTER_REST_MS && main.querySelector(":is(.linked, tbody, .rows):hover") !== null) ||
    main.querySelector(".linked :focus-visible") !== null ||
    (!selection.isCollapsed && main.contains(selection.anchorNode))
  );
}

async function keepLive() {
  const held = Object.assign(document.createElement("p"), { className: "banner busy held", role: "status", hidden: true });
  held.textContent = "Updates wait while you point at a row or select text.";
  document.body.append(held);
  let shown = null;
  for (let marked; (marked = main.querySelector("[data-live]")); ) {
    if (held.hidden) await sleep(1000 * Number(marked.dataset.live));
    while (!held.hidden && isInUse()) await sleep(HOLD_CHECK_MS);
    const fresh = document.hidden ? null : await fetchMain();
    const markup = fresh?.innerHTML ?? shown;
    held.hidden = markup === shown || !isInUse();
    if (markup === shown || !held.hidden) continue;
    // It told of a state that has passed.
    if (stateOf(fresh) !== stateOf(main)) document.getElementById("notice")?.remove();
    update(main, fresh);
    shown = markup;
  }
}

for (const type of ["pointermove", "wheel"]) addEventListener(type, () => (pointerMovedAt = performance.now()), { passive: true });
// The page of a refused form has no address of its own to be fetched from.
if (!document.querySelector("form[method=post] #error")) keepLive();
