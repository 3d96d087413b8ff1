//! The fields of the endpoint form: their labels, and what they show of an endpoint. They have the API's names.

use serde_json::{Value, json};

use super::destination::Destination;
use crate::console::{edit::CONFLICT, fields::Fields, wording};
use crate::model::{Error, ErrorKind, endpoint::MASK, json_text};

/// In the field for the schedule, where the empty text means the default.
pub const NO_RETRIES: &str = "none";
/// Hidden. It holds a URL that is masked, and so cannot be edited, so that another's change to it is noticed.
pub const MASKED_URL: &str = "url.masked";
pub const EVENT_TYPES: &str = "eventTypes";

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// Without the spaces that come with pasting.
    Text,
    /// As it was typed.
    Verbatim,
    Number,
    Object,
    /// Separated by commas, spaces or lines.
    List,
    /// With what an absent member stands for.
    Choice(&'static str),
    Checkbox,
    /// Lines of `name: value` to add. Each that is stored has a field of its own, `<field>.<name>`.
    Pairs,
}

/// The name, the label and the kind.
pub const FIELDS: [(&str, &str, Kind); 45] = [
    ("url", "URL", Kind::Text),
    ("description", "Description", Kind::Text),
    (EVENT_TYPES, "Event types", Kind::List),
    ("filter", "Filter", Kind::Object),
    ("channels", "Channels", Kind::List),
    ("transform", "Transform", Kind::Verbatim),
    ("method", "Method", Kind::Choice("POST")),
    ("format", "Format", Kind::Choice("json")),
    ("batch.maxEvents", "Events in a batch", Kind::Number),
    ("batch.maxWait", "Longest wait for a batch", Kind::Text),
    ("headers", "Headers", Kind::Pairs),
    ("auth.type", "Authentication", Kind::Text),
    ("auth.username", "User name", Kind::Text),
    ("auth.password", "Password", Kind::Text),
    ("auth.token", "Token", Kind::Text),
    ("auth.tokenUrl", "Token URL", Kind::Text),
    ("auth.clientId", "Client id", Kind::Text),
    ("auth.clientSecret", "Client secret", Kind::Text),
    ("auth.scope", "Scope", Kind::Text),
    ("auth.audience", "Audience", Kind::Text),
    ("auth.clientAuth", "Send the client secret", Kind::Choice("basic")),
    ("auth.parameters", "More parameters", Kind::Pairs),
    ("auth.region", "Region", Kind::Text),
    ("auth.accessKeyId", "Access key id", Kind::Text),
    ("auth.secretAccessKey", "Secret access key", Kind::Text),
    ("auth.sessionToken", "Session token", Kind::Text),
    ("signature", "Signature", Kind::Choice("hmac")),
    ("extraSignature.header", "Signature header", Kind::Text),
    ("extraSignature.secret", "Signature secret", Kind::Text),
    ("extraSignature.algorithm", "Algorithm", Kind::Choice("sha256")),
    ("extraSignature.encoding", "Encoding", Kind::Choice("hex")),
    ("extraSignature.content", "Signed text", Kind::Verbatim),
    ("extraSignature.value", "Header value", Kind::Text),
    ("extraSignature.timestampHeader", "Timestamp header", Kind::Text),
    ("retrySchedule", "Retry schedule", Kind::Text),
    ("timeout", "Timeout", Kind::Text),
    ("maxInFlight", "Requests at once", Kind::Number),
    ("rateLimit", "Requests a second", Kind::Number),
    ("ordered", "Keep order", Kind::Checkbox),
    ("tls.ca", "Certificates to trust", Kind::Verbatim),
    ("tls.clientCertificate", "Client certificate", Kind::Verbatim),
    ("tls.clientKey", "Client key", Kind::Verbatim),
    ("uid", "Your own id", Kind::Text),
    ("metadata", "Metadata", Kind::Object),
    ("destination", "Send to", Kind::Choice("http")),
];

/// What errors call other things than one field.
const OTHER_WORDS: [(&str, &str); 4] = [
    ("url", "the URL"),
    ("auth", "the authentication"),
    ("tls", "certificates"),
    ("extraSignature", "the extra signature"),
];

pub fn label(name: &str) -> &'static str {
    FIELDS.iter().find(|(field, ..)| *field == name).map_or("", |(_, label, _)| label)
}

/// What an endpoint's view has for a member that was never set.
pub fn unset(name: &str) -> Value {
    match FIELDS.iter().find(|(field, ..)| *field == name).map(|(.., kind)| kind) {
        Some(Kind::Choice(default)) => json!(default),
        Some(Kind::List) => json!([]),
        Some(Kind::Checkbox) => json!(false),
        Some(Kind::Pairs) => json!({}),
        _ if name == "metadata" => json!({}),
        _ => Value::Null,
    }
}

/// The member of an endpoint's JSON that a field stands for.
pub fn member<'a>(endpoint: &'a Value, name: &str) -> &'a Value {
    name.split('.').fold(endpoint, |value, part| &value[part])
}

/// Whether reads hide the value of the field, or a part of it. Such a field is empty, which keeps the value.
pub fn is_masked(endpoint: &Value, name: &str) -> bool {
    let is_url = name == "url" || name == "auth.tokenUrl";
    member(endpoint, name).as_str().is_some_and(|text| text == MASK || (is_url && text.contains(MASK)))
}

/// `endpoint` is its view, or null for a new one.
pub fn of(endpoint: &Value) -> Fields {
    let (mut fields, url) = (Fields::default(), endpoint["url"].as_str().unwrap_or_default());
    let destination = Destination::of(url);
    for (name, _, kind) in FIELDS {
        match (member(endpoint, name), kind) {
            _ if name == "destination" => fields.add(name, destination.name),
            _ if is_masked(endpoint, name) || (name == "url" && destination.is_pull()) => fields.add(name, ""),
            (Value::String(text), _) if name == "retrySchedule" && text.is_empty() => fields.add(name, NO_RETRIES),
            (Value::String(text), _) => fields.add(name, text),
            (Value::Number(number), _) => fields.add(name, number.to_string()),
            (Value::Bool(true), _) => fields.add(name, "on"),
            (Value::Array(items), _) if name == EVENT_TYPES && !items.is_empty() => {
                items.iter().filter_map(Value::as_str).for_each(|item| fields.add(name, item));
            }
            (Value::Array(items), _) => {
                fields.add(name, items.iter().filter_map(Value::as_str).collect::<Vec<_>>().join(", "))
            }
            (Value::Object(pairs), Kind::Pairs) => {
                fields.add(name, "");
                pairs.keys().for_each(|key| fields.add(&format!("{name}.{key}"), ""));
            }
            (object @ Value::Object(members), _) if !members.is_empty() => {
                fields.add(name, json_text::indented(&object.to_string()))
            }
            (_, Kind::Choice(default)) => fields.add(name, default),
            _ => fields.add(name, ""),
        }
    }
    fields.with(MASKED_URL, if is_masked(endpoint, "url") { url } else { "" })
}

pub fn items(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| c == ',' || c.is_whitespace()).filter(|item| !item.is_empty())
}

/// Gives each event type, ticked or typed, a value of its own. The form of release 0.1.0 calls its boxes `eventType`.
pub fn with_types_split(posted: &Fields) -> Fields {
    let mut given = posted.all("eventType").chain(posted.all(EVENT_TYPES)).peekable();
    if given.peek().is_none() {
        return posted.clone();
    }
    let mut split = posted.with(EVENT_TYPES, "");
    given.flat_map(items).for_each(|name| split.add(EVENT_TYPES, name));
    split
}

/// Puts labels in place of the API's names in the cause, and drops advice that only an operator can follow.
pub fn in_form_words(mut error: Error, form: &Fields, is_for_staff: bool) -> Error {
    if let Some((path, cause)) = error.detail.split_once(": ").filter(|_| error.code != CONFLICT) {
        let cause = cause.split_inclusive([' ', ',', ';']).map(|word| {
            let name = word.trim_end_matches([' ', ',', ';']);
            let other = OTHER_WORDS.iter().find(|(other, _)| *other == name).map(|(_, words)| (*words).to_owned());
            let is_api_name = name.contains(|c: char| c == '.' || c.is_ascii_uppercase()) && !label(name).is_empty();
            let header = name.strip_prefix("headers.").map(|header| format!("the header {header}"));
            let words = other.or(header).or_else(|| is_api_name.then(|| format!("“{}”", label(name))));
            words.map_or_else(|| word.to_owned(), |words| words + &word[name.len()..])
        });
        // The field for new pairs has no other way to say which of them is meant.
        let header = path.strip_prefix("headers.").filter(|_| form.all(path).next().is_none());
        let header = header.map(|name| format!("{name} ")).unwrap_or_default();
        error.detail = format!("{path}: {header}{}", cause.collect::<String>());
    }
    if !is_for_staff && !error.is_transient() {
        let path = error.detail.split_once(": ").filter(|_| error.kind == ErrorKind::Forbidden);
        error.detail =
            path.map(|(path, _)| format!("{path}: ")).unwrap_or_default() + &wording::detail_for_customer(&error);
    }
    error
}
