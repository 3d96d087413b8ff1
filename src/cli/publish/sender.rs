//! Sends batches in order, and narrows a refused one down to the event at fault.

use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use indicatif::ProgressBar;
use reqwest::{Method, header::CONTENT_TYPE};
use serde_json::{Value, json};

use super::input::Entry;
use crate::cli::{
    client::{ApiError, Client},
    output::{self, Output, text},
};

const MAX_WAITS: u32 = 30;
const MAX_WAIT: Duration = Duration::from_secs(10);

pub struct Sender {
    pub client: Client,
    pub output: Output,
    pub progress: ProgressBar,
    pub event_type: Option<String>,
    pub idempotency_key: Option<String>,
    pub tally: Tally,
}

#[derive(Default)]
pub struct Tally {
    pub accepted: usize,
    pub duplicates: usize,
    pub last_id: String,
    pub last_line: usize,
    /// Of the first event that was read and not accepted.
    pub unsent_line: Option<usize>,
}

impl Sender {
    /// A batch is taken whole or not at all, so on an error exactly the events before the bad one are in.
    pub async fn send(&mut self, batch: &[Entry]) -> Result<()> {
        let mut parts = vec![batch];
        while let Some(part) = parts.pop() {
            let [first, ..] = part else { continue };
            self.tally.unsent_line = Some(first.line);
            let error = match self.post(part).await {
                Ok(answer) => {
                    self.record(part, answer)?;
                    continue;
                }
                Err(error) => error,
            };
            match error.downcast_ref::<ApiError>() {
                // These are about one of the events.
                Some(ApiError::Refused { status: 400 | 409 | 413 | 422, .. }) => {}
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
        // Alone, an event's fault is reported without its place in an array. A nested array must stay one.
        let body = match events.as_slice() {
            [event] if !event.starts_with('[') => event.clone(),
            events => format!("[{}]", events.join(",")),
        };
        let path = self.client.tenant().map_or(vec!["events"], |tenant| vec!["tenants", tenant, "events"]);
        let mut waits = 0;
        loop {
            let mut request = self.client.request(Method::POST, &path)?.header(CONTENT_TYPE, "application/json");
            if let Some(key) = &self.idempotency_key {
                request = request.header("Idempotency-Key", key);
            }
            match self.client.answer(request.body(body.clone())).await {
                // Any other failure may have come after the commit, and a repeat would duplicate events.
                Err(ApiError::Refused { status, code, retry_after, .. })
                    if (status == 429 || code.as_deref() == Some("overloaded")) && waits < MAX_WAITS =>
                {
                    waits += 1;
                    tokio::time::sleep(retry_after.unwrap_or(Duration::from_secs(1)).min(MAX_WAIT)).await;
                }
                answer => return Ok(answer?),
            }
        }
    }

    fn event(&self, entry: &Entry) -> String {
        match &self.event_type {
            Some(event_type) => format!(r#"{{"eventType":{},"payload":{}}}"#, json!(event_type), entry.json),
            None => entry.json.clone(),
        }
    }

    fn record(&mut self, entries: &[Entry], answer: Value) -> Result<()> {
        let answers = if let Value::Array(answers) = answer { answers } else { vec![answer] };
        let last = answers.last().zip(entries.last()).filter(|_| answers.len() == entries.len());
        let (last_answer, last_entry) = last.context("the server's answer does not match the events sent")?;
        self.tally = Tally {
            accepted: self.tally.accepted + answers.len(),
            duplicates: self.tally.duplicates + answers.iter().filter(|answer| answer["duplicate"] == true).count(),
            last_id: text(&last_answer["id"]),
            last_line: last_entry.line,
            unsent_line: None,
        };
        self.progress.set_message(format!("{} events", self.tally.accepted));
        if !self.output.json {
            return Ok(());
        }
        let mut lines = entries.iter().zip(&answers).map(|(entry, answer)| {
            json!({"line": entry.line, "id": answer["id"], "duplicate": answer["duplicate"]}).to_string()
        });
        // An output that was closed early must not pass for success with events left unsent.
        self.progress.suspend(|| lines.try_for_each(output::line)).map_err(|error| anyhow!("{error}"))
    }
}
