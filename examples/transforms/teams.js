// Posts each event as an Adaptive Card to the webhook of a Microsoft Teams workflow.
// Teams throttles more than four requests a second: set rateLimit to 4.
/// <reference path="event.d.ts" />

// A message may have 28 KB. A character takes three bytes at most, so this leaves room for the rest of the card.
const TOTAL_LENGTH = 8000;
const NAME_LENGTH = 256;
const VALUE_LENGTH = 1000;

/** @param {TransformEvent} event @returns {TransformResult} */
function transform({ id, eventType, timestamp, payload }) {
  const all = members(payload);
  const lines = [];
  let room = TOTAL_LENGTH;
  for (const [name, value] of all) {
    const member = line({ text: `${fit(name, NAME_LENGTH)}: `, weight: "Bolder" }, { text: fit(value, VALUE_LENGTH) });
    room -= JSON.stringify(member).length;
    if (room < 0) break;
    lines.push(member);
  }
  const more = all.length > lines.length ? ` · ${all.length - lines.length} more not shown` : "";
  const body = [
    line({ text: fit(eventType, NAME_LENGTH), size: "Large", weight: "Bolder" }),
    ...lines,
    line({ text: `${id} · ${timestamp}${more}`, size: "Small", isSubtle: true }),
  ];
  const content = { $schema: "http://adaptivecards.io/schemas/adaptive-card.json", type: "AdaptiveCard", version: "1.2", body };
  return { body: { type: "message", attachments: [{ contentType: "application/vnd.microsoft.card.adaptive", content }] } };
}

/** A TextRun is not read as Markdown, unlike a TextBlock or a FactSet. @param {...object} runs @returns {object} */
function line(...runs) {
  return { type: "RichTextBlock", inlines: runs.map((run) => ({ type: "TextRun", ...run })) };
}

/** The payload's members as text, with numbers as they were published. @param {unknown} payload @returns {string[][]} */
function members(payload) {
  const isObject = typeof payload === "object" && payload !== null && !Array.isArray(payload);
  const object = isObject ? payload : { payload };
  const spelt = JSON.parse(JSON.stringify(object), (_, value, { source }) => source ?? value);
  return Object.entries(object).map(([name, value]) => {
    if (typeof value === "string") return [name, value];
    return [name, typeof value === "object" ? JSON.stringify(value) : spelt[name]];
  });
}

/** Cuts to `length`. @param {string} text @param {number} length @returns {string} */
function fit(text, length) {
  const cut = text.length > length ? `${text.slice(0, length - 1).replace(/[\ud800-\udbff]$/, "")}…` : text;
  // A card would take {{DATE(…)}} and {{TIME(…)}} for functions.
  return cut.replace(/\{(?=\{(DATE|TIME))/g, "{ ").toWellFormed() || "(empty)";
}
