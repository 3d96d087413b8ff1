//! An audit entry's details, on one line.

use serde_json::Value;

use crate::model::Time;
use crate::services::audit_log::AuditEntry;

/// Members of the details, and of an endpoint, that mean something only to those who run the server.
const OPERATORS_MEMBERS: [&str; 6] = ["from", "to", "changed", "keys", "plugin", "controlPlugins"];
/// The row names its object by these.
const NAMING_MEMBERS: [&str; 2] = ["name", "source"];

/// With Kill Bill's audit headers.
pub fn line(entry: &AuditEntry, for_staff: bool) -> String {
    let note = serde_json::to_value(&entry.note).unwrap_or_default();
    let is_shown = |name: &str| for_staff || !OPERATORS_MEMBERS.contains(&name);
    let is_changed = |name: &str| entry.details["members"].as_array().is_none_or(|all| all.contains(&name.into()));
    let part = |(name, value): (&String, &Value)| match name.as_str() {
        name if !is_shown(name) || NAMING_MEMBERS.contains(&name) => None,
        "apiKey" if entry.action != "tenant.update" => None,
        // Every change records these, whether it touched them or not.
        "state" | "limits" if !is_changed(name) => None,
        "origin" if !is_changed("url") || entry.action == "endpoint.delete" => None,
        "members" => {
            let members = value.as_array()?.iter().filter_map(Value::as_str);
            // Those whose new value is recorded have a part of their own.
            let is_listed = |name: &&str| is_shown(name) && entry.details.get(name).and_then(text).is_none();
            let members: Vec<_> = members.filter(is_listed).map(label).collect();
            (!members.is_empty()).then(|| format!("changed: {}", members.join(", ")))
        }
        name => Some(format!("{}: {}", label(name), text(value)?)),
    };
    let members = [&entry.details, &note].into_iter().filter_map(Value::as_object).flatten();
    members.filter_map(part).collect::<Vec<_>>().join(" · ")
}

fn label(member: &str) -> String {
    match member {
        "url" => "URL".into(),
        "apiKey" => "API key".into(),
        "origin" => "address".into(),
        "expiresAt" => "expires".into(),
        "include" => "kinds".into(),
        _ => member
            .chars()
            .flat_map(|c| c.is_ascii_uppercase().then_some(' ').into_iter().chain([c.to_ascii_lowercase()]))
            .collect(),
    }
}

/// `None` if there is nothing to say.
fn text(value: &Value) -> Option<String> {
    let joined = |parts: Vec<String>| (!parts.is_empty()).then(|| parts.join(", "));
    match value {
        Value::Null => None,
        Value::Bool(yes) => Some(if *yes { "yes" } else { "no" }.into()),
        Value::Number(number) => Some(number.to_string()),
        Value::String(text) => {
            Some(text.parse::<Time>().map_or_else(|_| text.clone(), |at| at.format("%b %-d %Y, %H:%M:%S").to_string()))
        }
        Value::Array(items) => joined(items.iter().filter_map(text).collect()),
        Value::Object(members) => joined(
            members.iter().filter_map(|(name, value)| Some(format!("{} {}", label(name), text(value)?))).collect(),
        ),
    }
}
