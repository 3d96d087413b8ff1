//! The words of a message. Users' text goes into the body alone, each piece within one labelled line.

use crate::model::email::{Condition, EmailAlert};
use crate::model::endpoint::origin_of;
use crate::model::{Endpoint, Tenant};
use crate::telemetry::logs::escape_controls;

/// The rest are counted.
const MAX_LISTED: usize = 50;
const MAX_CHARACTERS: usize = 200;

pub struct Text {
    pub subject: String,
    pub body: String,
}

/// `None` if all the endpoints are gone.
pub fn write(tenant: &Tenant, alerts: &[EmailAlert], base_url: Option<&str>) -> Option<Text> {
    let mut items: Vec<_> =
        alerts.iter().filter_map(|alert| Some((alert, tenant.endpoint(alert.endpoint_id)?.as_ref()))).collect();
    items.sort_by_key(|(alert, endpoint)| (Condition::of(endpoint), alert.endpoint_id));
    let subject = match items[..] {
        [] => return None,
        [(alert, endpoint)] => format!("A webhook endpoint {}", news(alert, endpoint)),
        _ => format!("Webhook endpoints: {}", tally(&items)),
    };
    let list_url = base_url.map(|base| format!("{base}/console/tenants/{}/endpoints", tenant.id));
    let name = one_line(tenant.profile.name.as_deref().unwrap_or(&tenant.api_key));

    let mut paragraphs = vec![format!("Webhooks for: {name}")];
    let (listed, rest) = items.split_at(items.len().min(MAX_LISTED));
    paragraphs.extend(listed.iter().map(|(alert, endpoint)| paragraph(alert, endpoint, list_url.as_deref())));
    if !rest.is_empty() {
        let link = list_url.map(|url| format!("\n  {url}")).unwrap_or_default();
        paragraphs.push(format!("And {} more: {}.{link}", rest.len(), tally(rest)));
    }
    for condition in [Condition::Disabled, Condition::Down, Condition::Failing] {
        if items.iter().any(|(_, endpoint)| Condition::of(endpoint) == condition) {
            paragraphs.extend(meaning(condition).map(str::to_owned));
        }
    }
    paragraphs.push("Further changes are told together, once an hour. A recovery may be told sooner.\n".into());
    Some(Text { subject, body: paragraphs.join("\n\n") })
}

fn paragraph(alert: &EmailAlert, endpoint: &Endpoint, list_url: Option<&str>) -> String {
    let is_outdated = alert.condition != Condition::of(endpoint);
    let details = [
        ("Uid", endpoint.settings.uid.as_deref().map(one_line)),
        ("Description", endpoint.settings.description.as_deref().map(one_line)),
        ("Receiver", receiver(endpoint).as_deref().map(one_line)),
        ("At", Some(alert.changed_at.format("%Y-%m-%d %H:%M:%S UTC").to_string())),
        ("Last failure", alert.cause.clone()),
        ("Changes", (alert.changes > 1).then(|| format!("{}, of which this is the latest", alert.changes))),
        ("Now", is_outdated.then(|| word(Condition::of(endpoint), "ok").to_owned())),
        ("Link", list_url.map(|url| format!("{url}/{}", endpoint.id))),
    ];
    let lines = details.into_iter().filter_map(|(label, value)| Some(format!("\n  {label}: {}", value?)));
    format!("Endpoint {} {}.{}", endpoint.id, news(alert, endpoint), lines.collect::<String>())
}

/// A new URL, or enabling an endpoint, changes it and raises no alert.
fn news(alert: &EmailAlert, endpoint: &Endpoint) -> String {
    let verb = match (alert.condition, alert.condition == Condition::of(endpoint)) {
        (Condition::Recovered, true) => "has",
        (Condition::Recovered, false) => "had",
        (_, true) => "is",
        (_, false) => "was",
    };
    format!("{verb} {}", word(alert.condition, "recovered"))
}

/// Of items that are sorted by their endpoints' conditions.
fn tally(items: &[(&EmailAlert, &Endpoint)]) -> String {
    let conditions: Vec<_> = items.iter().map(|(_, endpoint)| Condition::of(endpoint)).collect();
    let count = |alike: &[Condition]| format!("{} {}", alike.len(), word(alike[0], "recovered"));
    conditions.chunk_by(Condition::eq).map(count).collect::<Vec<_>>().join(", ")
}

fn word(condition: Condition, if_well: &'static str) -> &'static str {
    match condition {
        Condition::Disabled => "disabled",
        Condition::Down => "down",
        Condition::Failing => "failing",
        Condition::Recovered => if_well,
    }
}

fn meaning(condition: Condition) -> Option<&'static str> {
    match condition {
        Condition::Disabled => Some("A disabled endpoint gets no events until it is enabled again."),
        Condition::Down => Some("An endpoint that is down is unreachable or overloaded. Its events wait."),
        Condition::Failing => Some("A failing endpoint took none of its last ten attempts."),
        Condition::Recovered => None,
    }
}

/// The scheme, the host and the port. Even a path may be a secret.
fn receiver(endpoint: &Endpoint) -> Option<String> {
    origin_of(&endpoint.settings.url)
}

fn one_line(text: &str) -> String {
    match text.char_indices().nth(MAX_CHARACTERS) {
        Some((end, _)) => escape_controls(&text[..end]) + "…",
        None => escape_controls(text),
    }
}
