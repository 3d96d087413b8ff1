// Shows the effect of what is typed into a form. It runs before forms.js, so that it hears of a restored draft.

import { SESSION_ENDED, fetchInSession, pageOf } from "./requests.js";

const PREVIEW_DELAY_MS = 200;

/**
 * Sends the fields in `data-preview-fields` as they are typed, and takes the answer's `data-previewed` elements.
 * @param {HTMLFormElement} form
 */
function previewWhileTyping(form) {
  const { previewHref, previewFields, previewMethod } = form.dataset;
  const names = previewFields.split(" ");
  const typed = () => new URLSearchParams([...new FormData(form)].filter(([name]) => names.includes(name)));
  let timer;
  const preview = async () => {
    const fields = typed();
    let parts = [];
    try {
      const response = await (previewMethod === "post"
        ? fetchInSession(previewHref, { method: "POST", body: fields })
        : fetchInSession(`${previewHref}${previewHref.includes("?") ? "&" : "?"}${fields}`));
      parts = (await pageOf(response)).querySelectorAll("[data-previewed]");
    } catch (error) {
      console.warn("cannot make the preview", error);
    }
    if (fields.toString() !== typed().toString()) return;
    for (const part of parts) document.getElementById(part.id)?.replaceChildren(...part.childNodes);
    // What is shown would be of earlier input.
    if (parts.length === 0) document.querySelectorAll("[data-previewed]").forEach((part) => part.replaceChildren());
    document.getElementById("offline").hidden = parts.length > 0 || !document.getElementById(SESSION_ENDED).hidden;
  };
  const soon = () => {
    clearTimeout(timer);
    timer = setTimeout(preview, PREVIEW_DELAY_MS);
  };
  form.addEventListener("input", ({ target }) => names.includes(target.name) && soon());
  form.addEventListener("restored", soon);
  form.querySelector("[data-previewed]")?.closest("details")?.addEventListener("toggle", soon);
  if (form.hasAttribute("data-preview-at-once")) preview();
}

/** @param {HTMLElement} list */
function searchWhileTyping(list) {
  const search = list.querySelector("[data-search]");
  search?.addEventListener("input", () => {
    const words = search.value.toLowerCase().split(/\s+/);
    const items = [...list.querySelectorAll("[data-searched]")];
    for (const item of items) item.hidden = !words.every((word) => item.textContent.toLowerCase().includes(word));
    list.querySelector("[data-no-match]").hidden = items.some((item) => !item.hidden);
  });
  // Enter would save the form around it.
  search?.addEventListener("keydown", (event) => event.key === "Enter" && event.preventDefault());
}

/** Brings up to date what follows from other fields. */
function showChoices() {
  for (const count of document.querySelectorAll("[data-chosen]")) {
    count.textContent = count.closest("[data-searchable]").querySelectorAll(":checked").length;
  }
  const example = document.querySelector("[data-example]:checked")?.dataset.example;
  if (example) document.getElementById("url").placeholder = example;
}

/** @param {HTMLButtonElement} button */
function fillOnClick(button) {
  button.addEventListener("click", () => {
    const field = document.getElementById(button.dataset.fill);
    field.value = button.dataset.text;
    field.dispatchEvent(new Event("input", { bubbles: true }));
    field.focus();
  });
}

addEventListener("input", showChoices);
addEventListener("restored", showChoices);
document.querySelectorAll("form[data-preview-href]").forEach(previewWhileTyping);
document.querySelectorAll("[data-searchable]").forEach(searchWhileTyping);
document.querySelectorAll("[data-fill]").forEach(fillOnClick);
