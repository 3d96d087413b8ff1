//! `pushcart listen --forward`: brings a server's events to a local program, through a temporary `pull:` endpoint.

use std::{fs::File, time::Duration};

use anyhow::{Context, Result};
use chrono::{SecondsFormat, Utc};
use reqwest::{Method, StatusCode, header::CONTENT_TYPE};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};
use tokio::time::{Instant, sleep, timeout};
use url::Url;

use crate::cli::arguments::{read_json, without_nulls};
use crate::cli::client::{ApiError, Client, ClientArgs, http_client};
use crate::cli::output::{self, Output};
use crate::cli::pull::{self, Event};
use crate::cli::serve::StopSignals;
use crate::model::{self, endpoint::SigningKeys};

const REQUEST_TIMEOUT: Duration = Duration::from_secs(15);
/// Leaves time for the acknowledgement.
const LEASE: &str = "20s";
/// A program that is being worked on is often down, and should not wait long once it is back.
const RETRY_SCHEDULE: &str = "1s,5s,10s,30s,1m,1m,1m,5m,5m,5m";
/// A connection that broke without a word is given up after this.
const CALL_TIMEOUT: Duration = Duration::from_secs(45);
const PAUSE_AFTER_ERROR: Duration = Duration::from_secs(1);
const DELETE_WITHIN: Duration = Duration::from_secs(10);

#[derive(clap::Args)]
#[group(id = "forwarding")]
#[command(next_help_heading = "Forwarding")]
pub struct Args {
    /// Send a server's events to this local URL, through a temporary pull: endpoint
    #[arg(long, value_name = "URL", value_parser = target, conflicts_with_all = ["port", "listen", "fail", "fail_status", "headers"])]
    pub forward: Option<Url>,
    /// Names or patterns such as 'INVOICE_*', separated by commas [default: all]
    #[arg(long, value_name = "TYPES", value_delimiter = ',', requires = "forward")]
    event_types: Option<Vec<String>>,
    /// A JSON object that the body must match
    #[arg(long, value_name = "JSON", value_parser = read_json::<Value>, requires = "forward")]
    filter: Option<Value>,
    #[command(flatten)]
    client: ClientArgs,
}

/// The scheme may be left out.
fn target(text: &str) -> Result<Url, &'static str> {
    let url = if text.contains("://") { Url::parse(text) } else { Url::parse(&format!("http://{text}")) };
    url.ok()
        .filter(|url| matches!(url.scheme(), "http" | "https"))
        .ok_or("write one such as http://localhost:3000/hooks")
}

struct Forwarder<'a> {
    client: &'a Client,
    endpoint: &'a str,
    target: &'a Url,
    http: reqwest::Client,
    keys: SigningKeys,
    output: Output,
}

pub async fn run(args: &Args, target: &Url, secret: Option<&str>, output: Output) -> Result<()> {
    let (client, http) = (args.client.connect()?, http_client(target, None, REQUEST_TIMEOUT)?);
    let (keys, mut signals) = (SigningKeys::new(None, secret)?, StopSignals::watch()?);
    let (uid, _lock) = choose_uid(target);
    let endpoint = create_endpoint(&client, args, &uid).await?;
    let forwarder = Forwarder { client: &client, endpoint: &endpoint, target, http, keys, output };
    let forwarded = tokio::select! {
        forwarded = forwarder.run() => forwarded,
        () = signals.next() => Ok(()),
    };
    let deleted = tokio::select! {
        deleted = delete_endpoint(&client, &endpoint) => deleted,
        () = signals.next() => Err(anyhow::anyhow!("interrupted")),
    };
    let advice = || format!("the temporary endpoint is left; remove it with `pushcart endpoints delete {endpoint}`");
    match (forwarded, deleted) {
        (Err(error), Err(_)) => Err(error.context(advice())),
        (forwarded, deleted) => forwarded.and(deleted.with_context(advice)),
    }
}

/// It depends on who forwards to where, so a run takes over the endpoint that a killed one has left. A run that cannot
/// get the lock on it, as when another is under way, makes up its own.
fn choose_uid(target: &Url) -> (String, Option<File>) {
    let uid = |seed: String| {
        Sha256::digest(seed)[..6].iter().fold("listen-".to_owned(), |uid, byte| format!("{uid}{byte:02x}"))
    };
    let usual = uid(format!("{} {} {target}", host_name(), nix::unistd::getuid()));
    let file =
        File::options().append(true).create(true).open(std::env::temp_dir().join(format!("pushcart-{usual}.lock")));
    match file.ok().filter(|file| file.try_lock().is_ok()) {
        Some(lock) => (usual, Some(lock)),
        None => (uid(rand::random::<u128>().to_string()), None),
    }
}

fn host_name() -> String {
    nix::unistd::gethostname().unwrap_or_default().to_string_lossy().into_owned()
}

async fn create_endpoint(client: &Client, args: &Args, uid: &str) -> Result<String> {
    let event_types: Option<Vec<_>> = args.event_types.as_ref().map(|all| all.iter().map(|name| name.trim()).collect());
    let settings = without_nulls(json!({
        "url": model::pull::URL,
        "description": format!("Temporary, for pushcart listen on {}", host_name()),
        "eventTypes": event_types,
        "filter": args.filter,
        "retrySchedule": RETRY_SCHEDULE,
        "state": "active",
    }));
    let endpoint = client.send(Method::PUT, &["tenants", client.tenant()?, "endpoints", uid], &settings).await?;
    endpoint["id"].as_str().map(str::to_owned).context("the server's answer names no endpoint")
}

async fn delete_endpoint(client: &Client, endpoint: &str) -> Result<()> {
    let path = ["tenants", client.tenant()?, "endpoints", endpoint];
    let deleting = until_answered(async || client.call(Method::DELETE, &path).await);
    match timeout(DELETE_WITHIN, deleting).await.context("the server does not answer")? {
        Err(error) if !matches!(error.downcast_ref(), Some(ApiError::Refused { status: 404, .. })) => Err(error),
        _ => {
            output::note(format!("Deleted the temporary endpoint {endpoint}."));
            Ok(())
        }
    }
}

/// Repeats a call while the server is away, as it is during a restart.
async fn until_answered<T>(call: impl AsyncFn() -> Result<T>) -> Result<T> {
    let mut has_warned = false;
    loop {
        match timeout(CALL_TIMEOUT, call()).await {
            Ok(Err(error)) if error.downcast_ref().is_some_and(ApiError::is_transient) => {
                if !std::mem::replace(&mut has_warned, true) {
                    output::note(format!("Trying again: {error}"));
                }
                sleep(PAUSE_AFTER_ERROR).await;
            }
            Ok(answer) => return answer,
            Err(_) => output::note("Trying again: the server does not answer"),
        }
    }
}

impl Forwarder<'_> {
    /// One event at a time, so that none waits out its lease behind another.
    async fn run(&self) -> Result<()> {
        let key = self.keys.reveal();
        let key = key.secret.or(key.public_key).unwrap_or_default();
        for line in
            [format!("Signing secret: {key}"), format!("Forwarding endpoint {} to {}", self.endpoint, self.target)]
        {
            if self.output.json { output::note(line) } else { output::line(line)? }
        }
        let poll = json!({"max": 1, "wait": "30s", "lease": LEASE});
        loop {
            let events = until_answered(async || pull::take(self.client, self.endpoint, &poll).await).await?;
            // A server that is stopping answers at once.
            if events.is_empty() {
                sleep(PAUSE_AFTER_ERROR / 10).await;
            }
            for event in events {
                let (began, answer) = (Instant::now(), self.send(&event).await);
                let took = began.elapsed();
                if answer.as_ref().is_ok_and(StatusCode::is_success) {
                    let receipts = std::slice::from_ref(&event.receipt);
                    until_answered(async || pull::acknowledge(self.client, self.endpoint, receipts).await).await?;
                }
                self.print(&event, &answer, took)?;
            }
        }
    }

    /// The error is the cause in words.
    async fn send(&self, event: &Event) -> Result<StatusCode, String> {
        let (now, body) = (Utc::now(), event.payload.get());
        let timestamp = now.timestamp().to_string();
        let request = self
            .http
            .post(self.target.clone())
            .header(CONTENT_TYPE, "application/json")
            .header("webhook-id", &event.id)
            .header("webhook-timestamp", &timestamp)
            .header("webhook-signature", self.keys.sign_for(None, &event.id, &timestamp, body.as_bytes(), now))
            .header("pushcart-event-type", &event.event_type);
        let response = request.body(body.to_owned()).send().await;
        response.map(|response| response.status()).map_err(|error| anyhow::Error::from(error).root_cause().to_string())
    }

    fn print(&self, event: &Event, answer: &Result<StatusCode, String>, took: Duration) -> Result<()> {
        let (now, ms) = (Utc::now(), took.as_millis() as u64);
        let result = match answer {
            Ok(status) if status.is_success() => format!("answered {status} in {ms} ms"),
            Ok(status) => format!("answered {status}; it will come again"),
            Err(cause) => format!("failed: {cause}; it will come again"),
        };
        let line = format!("{} {} {} {result}", now.format("%H:%M:%S%.3fZ"), event.event_type, event.id);
        let members = json!({
            "at": now.to_rfc3339_opts(SecondsFormat::Millis, true),
            "id": event.id,
            "eventType": event.event_type,
            "status": answer.as_ref().ok().map(StatusCode::as_u16),
            "error": answer.as_ref().err(),
            "durationMs": ms,
        });
        self.output.done(line, &members)
    }
}
