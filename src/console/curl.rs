//! A delivery's request, and a command for a POSIX shell that repeats it.

use axum::http::Method;
use base64::{Engine, prelude::BASE64_STANDARD};

use crate::model::endpoint::{EndpointView, Format, MASK, SVIX_HEADERS, Target};
use crate::model::{Endpoint, Time};
use crate::services::events::EventView;

/// Linux takes 128 KiB in one argument.
const MAX_ARGUMENT: usize = 100_000;

pub struct Request {
    pub method: Method,
    pub url: String,
    pub headers: Vec<(String, String)>,
    pub command: String,
}

impl Request {
    /// As it would be sent now, with its credentials masked. It has a signature if `signed_at` is given.
    /// `None` unless the endpoint gets an HTTP request with the event's own body.
    pub fn new(endpoint: &Endpoint, event: &EventView, attempt: i32, signed_at: Option<Time>) -> Option<Self> {
        let settings = &endpoint.settings;
        let is_reshaped = settings.transform.is_some() || settings.batch.is_some() || settings.format != Format::Json;
        if event.erased || is_reshaped || !matches!(settings.target, Target::Http(_)) {
            return None;
        }
        let EndpointView { url, headers: mut own_headers, auth, killbill, .. } = endpoint.view();
        let (id, body) = (endpoint.message_id(event.id), event.body());
        let (agent, content_type) = if killbill {
            ("KillBill/1.0", "application/json; charset=UTF-8")
        } else {
            (concat!("Pushcart/", env!("CARGO_PKG_VERSION")), "application/json")
        };
        let mut headers = vec![("Content-Type", content_type.to_owned()), ("User-Agent", agent.to_owned())];
        headers.extend([("Pushcart-Event-Type", event.event_type.clone()), ("Pushcart-Attempt", attempt.to_string())]);
        headers.push(("webhook-id", id.clone()));
        if let Some(now) = signed_at {
            let timestamp = now.timestamp().to_string();
            let signature = endpoint.signing.sign_for(Some(endpoint.id), &id, &timestamp, body.as_bytes(), now);
            if let Some(extra) = &settings.extra_signature {
                for (name, value) in extra.sign(&id, &timestamp, body.as_bytes()).ok()? {
                    own_headers.insert(name.to_string(), String::from_utf8_lossy(value.as_bytes()).into_owned());
                }
            }
            let values = [&id, &timestamp, &signature].map(String::clone);
            headers.extend(SVIX_HEADERS.into_iter().zip(values).filter(|_| settings.svix));
            headers.extend([("webhook-timestamp", timestamp), ("webhook-signature", signature)]);
        }
        headers.extend(auth.map(|_| ("Authorization", MASK.to_owned())));
        headers.retain(|(name, _)| !own_headers.keys().any(|own| own.eq_ignore_ascii_case(name)));
        let headers: Vec<_> =
            headers.into_iter().map(|(name, value)| (name.to_owned(), value)).chain(own_headers).collect();
        let method = settings.method.into();
        Some(Self { command: command(&method, &url, &headers, body), method, url, headers })
    }
}

fn command(method: &Method, url: &str, headers: &[(String, String)], body: &str) -> String {
    let mut lines = vec![format!("curl --globoff --url {}", quoted(url))];
    lines.extend((method != Method::POST).then(|| format!("--request {method}")));
    lines.extend(headers.iter().map(|(name, value)| format!("--header {}", quoted(&format!("{name}: {value}")))));
    // Browsers and terminals change control characters, or obey them.
    if body.len() > MAX_ARGUMENT || body.contains(|c: char| c.is_control() && c != '\n') {
        lines.insert(0, format!("printf %s {} | base64 -d |", quoted(&BASE64_STANDARD.encode(body))));
        lines.push("--data-binary @-".into());
    } else {
        lines.push(format!("--data-raw {}", quoted(body)));
    }
    lines.join(" \\\n  ")
}

fn quoted(text: &str) -> String {
    format!("'{}'", text.replace('\'', r"'\''"))
}
