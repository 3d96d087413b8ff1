// Posts each event to a Discord webhook. Add ?wait=true to its URL, so that Discord reports a message that it did not save.
/// <reference path="event.d.ts" />

// Discord allows 256 characters in a title or a field's name, 1,024 in its value, 25 fields, and 6,000 in all.
const NAME_LENGTH = 256;
const VALUE_LENGTH = 1024;
const MAX_FIELDS = 25;
const TOTAL_LENGTH = 6000;
const FOOTER_LENGTH = 100;

/** @param {TransformEvent} event @returns {TransformResult} */
function transform({ id, eventType, timestamp, payload }) {
  const all = members(payload);
  const title = fit(eventType, NAME_LENGTH);
  const fields = [];
  let room = TOTAL_LENGTH - FOOTER_LENGTH - title.length;
  for (const [name, value] of all.slice(0, MAX_FIELDS)) {
    const field = { name: fit(name, NAME_LENGTH), value: fit(value, VALUE_LENGTH), inline: value.length <= 40 };
    room -= field.name.length + field.value.length;
    if (room < 0) break;
    fields.push(field);
  }
  const more = all.length > fields.length ? ` · ${all.length - fields.length} more not shown` : "";
  const embed = { title, fields, timestamp, footer: { text: id + more } };
  return { body: { embeds: [embed], allowed_mentions: { parse: [] } } };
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

/** Escapes Markdown and mentions, and cuts to `length`. @param {string} text @param {number} length @returns {string} */
function fit(text, length) {
  const markup = /[\\*_~`|<>[\]()#@:-]|(?<=\d)\.(?= )/g;
  // Discord refuses a blank name or value.
  const escaped = text.trim().slice(0, length + 1).replace(markup, "\\$&") || "(empty)";
  if (escaped.length <= length) return escaped.toWellFormed();
  // Neither an escape nor a surrogate pair is left in half.
  return `${escaped.slice(0, length - 1).replace(/\\+$|[\ud800-\udbff]$/, "")}…`.toWellFormed();
}
