// Posts each event to a Slack incoming webhook. Slack takes about one message a second: set rateLimit to 1.
/// <reference path="event.d.ts" />

// Slack allows 150 characters in a header, and 10 fields of 2,000 in a section.
const HEADER_LENGTH = 150;
const MAX_FIELDS = 10;
const FIELD_LENGTH = 2000;
const NAME_LENGTH = 100;

/** @param {TransformEvent} event @returns {TransformResult} */
function transform({ id, eventType, timestamp, payload }) {
  const all = members(payload);
  const fields = all.slice(0, MAX_FIELDS).map(([name, value]) => {
    const label = `${fit(name, NAME_LENGTH)}:\n`;
    return plain(label + fit(value, FIELD_LENGTH - label.length));
  });
  const more = all.length > fields.length ? ` · ${all.length - fields.length} more not shown` : "";
  const title = fit(eventType, HEADER_LENGTH);
  const blocks = [
    { type: "header", text: plain(title) },
    ...(fields.length > 0 ? [{ type: "section", fields }] : []),
    { type: "context", elements: [plain(`${id} · ${timestamp}${more}`)] },
  ];
  return { body: { text: title, mrkdwn: false, unfurl_links: false, unfurl_media: false, blocks } };
}

/** Text with no formatting. @param {string} text @returns {object} */
function plain(text) {
  return { type: "plain_text", text, emoji: false };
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

/** Escapes what begins mentions and links, and cuts to `length`. @param {string} text @param {number} length @returns {string} */
function fit(text, length) {
  const escaped = text.slice(0, length + 1).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
  if (escaped.length <= length) return escaped.toWellFormed();
  // Neither an entity nor a surrogate pair is left in half.
  return `${escaped.slice(0, length - 1).replace(/&[a-z]*$|[\ud800-\udbff]$/, "")}…`.toWellFormed();
}
