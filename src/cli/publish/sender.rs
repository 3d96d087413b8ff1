//! Sends batches in order, and narrows a refused one down to the invalid event.

use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use indicatif::ProgressBar;
use reqwest::{Method, header::CONTENT_TYPE};
use serde_json::{Value, json};

use super::input::Entry;
use crate::cli::client::{ApiError, Client};
use crate::cli::output::{self, Output, text};

const MAX_RETRIES: u32 = 30;
const MAX_WAIT: Duration = Duration::from_secs(10);

pub struct Sender {
    pub client: Client,
    pub output: Output,
    pub progress: ProgressBar,
    pub event_type: Option<String>,
    pub channels: Vec<String>,
    pub idempotency_key: Option<String>,
    pub totals: Totals,
}

#[derive(Default)]
pub struct Totals {
    pub accepted: usize,
    pub duplicates: usize,
    pub last_id: String,
    pub last_line: usize,
    /// Of the first event that was read and not accepted.
    pub unsent_line: Option<usize>,
}

fn is_rate_limit(code: &Option<String>) -> bool {
    code.as_deref() == Some("rate_limited")
}

impl Sender {
    /// A batch is taken whole or not at all, so on an error exactly the events before the bad one are in.
    pub async fn send(&mut self, batch: &[Entry]) -> Result<()> {
        let mut parts = vec![batch];
        while let Some(part) = parts.pop() {
            let [first, ..] = part else { continue };
            self.totals.unsent_line = Some(first.line);
            let error = match self.post(part).await {
                Ok(response) => {
                    self.record(part, response)?;
                    continue;
                }
                Err(error) => error,
            };
            match error.downcast_ref::<ApiError>() {
                // These are about one of the events.
                Some(ApiError::Refused { status: 400 | 409 | 413 | 422, .. }) => {}
                // It may be more than the tenant's burst.
                Some(ApiError::Refused { code, .. }) if is_rate_limit(code) && part.len() > 1 => {}
                // On the admin's route, each event names its tenant.
                Some(ApiError::Refused { status: 404, .. }) if self.client.tenant().is_err() => {}
                Some(ApiError::Refused { status: ..500, .. }) | None => return Err(error),
                Some(_) => {
                    let (first, last) = (first.line, part.last().unwrap_or(first).line);
                    return Err(error.context(format!("lines {first} to {last} may or may not have been accepted")));
                }
            }
            if part.len() == 1 {
                return Err(error.context(format!("line {}", first.line)));
            }
            let (earlier, later) = part.split_at(part.len() / 2);
            parts.extend([later, earlier]);
        }
        Ok(())
    }

    async fn post(&self, entries: &[Entry]) -> Result<Value> {
        let events: Vec<_> = entries.iter().map(|entry| self.event(entry)).collect();
        // Alone, an event's error is reported without its index in an array. A nested array must stay one.
        let body = match events.as_slice() {
            [event] if !event.starts_with('[') => event.clone(),
            events => format!("[{}]", events.join(",")),
        };
        let path = self.client.tenant().map_or(vec!["events"], |tenant| vec!["tenants", tenant, "events"]);
        let mut retries = 0;
        loop {
            let mut request = self.client.request(Method::POST, &path)?.header(CONTENT_TYPE, "application/json");
            if let Some(key) = &self.idempotency_key {
                request = request.header("Idempotency-Key", key);
            }
            match self.client.execute(request.body(body.clone())).await {
                // Any other failure may have come after the commit, and a repeat would duplicate events.
                Err(ApiError::Refused { status, code, retry_after, .. })
                    if (status == 429 || code.as_deref() == Some("overloaded"))
                        && retries < MAX_RETRIES
                        && !(is_rate_limit(&code) && retry_after >= Some(MAX_WAIT) && entries.len() > 1) =>
                {
                    retries += 1;
                    tokio::time::sleep(retry_after.unwrap_or(Duration::from_secs(1)).min(MAX_WAIT)).await;
                }
                response => return Ok(response?),
            }
        }
    }

    fn event(&self, entry: &Entry) -> String {
        let event = match &self.event_type {
            Some(event_type) => format!(r#"{{"eventType":{},"payload":{}}}"#, json!(event_type), entry.json),
            None => entry.json.clone(),
        };
        // What has no members is no event, and the server says why.
        match event.strip_prefix('{').filter(|members| !self.channels.is_empty() && members.trim_start() != "}") {
            Some(members) => format!(r#"{{"channels":{},{members}"#, json!(self.channels)),
            None => event,
        }
    }

    fn record(&mut self, entries: &[Entry], response: Value) -> Result<()> {
        let receipts = if let Value::Array(receipts) = response { receipts } else { vec![response] };
        let last = receipts.last().zip(entries.last()).filter(|_| receipts.len() == entries.len());
        let (last_receipt, last_entry) = last.context("the server's response does not match the events sent")?;
        self.totals = Totals {
            accepted: self.totals.accepted + receipts.len(),
            duplicates: self.totals.duplicates + receipts.iter().filter(|receipt| receipt["duplicate"] == true).count(),
            last_id: text(&last_receipt["id"]),
            last_line: last_entry.line,
            unsent_line: None,
        };
        self.progress.set_message(format!("{} events", self.totals.accepted));
        if !self.output.json {
            return Ok(());
        }
        let mut lines = entries.iter().zip(&receipts).map(|(entry, receipt)| {
            json!({"line": entry.line, "id": receipt["id"], "duplicate": receipt["duplicate"]}).to_string()
        });
        // An output that was closed early must not pass for success with events left unsent.
        self.progress.suspend(|| lines.try_for_each(output::line)).map_err(|error| anyhow!("{error}"))
    }
}
