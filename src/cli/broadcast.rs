//! `pushcart broadcast`.

use std::io::{self, IsTerminal};
use std::path::PathBuf;

use anyhow::{Result, anyhow, bail};
use reqwest::{Method, header::CONTENT_TYPE};
use serde_json::{json, value::RawValue};

use super::output::Output;
use super::{arguments::read_text, client::ClientArgs, exit::Usage, progress::Work};
use crate::model::json_error;

#[derive(clap::Args)]
pub struct Args {
    /// The event as JSON [default: standard input]
    #[arg(conflicts_with = "file")]
    event: Option<String>,
    /// A file that holds the event; - is standard input
    #[arg(long, short)]
    file: Option<PathBuf>,
    /// Take the input as a bare payload of this event type
    #[arg(long = "type", value_name = "TYPE")]
    event_type: Option<String>,
    /// Makes a repeat harmless
    #[arg(long, value_name = "KEY")]
    idempotency_key: Option<String>,
    /// Return when every tenant has it. This needs the right to read, too
    #[arg(long)]
    wait: bool,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    client: ClientArgs,
}

pub async fn run(args: Args) -> Result<()> {
    let client = args.client.connect()?;
    let mut body = match (args.event, args.file) {
        (Some(event), _) => event,
        (None, None) if io::stdin().is_terminal() => {
            bail!(Usage("give an event, --file FILE, or the event on standard input".into()))
        }
        (None, file) => read_text(&file.unwrap_or_else(|| "-".into()))?,
    };
    if let Some(event_type) = args.event_type {
        // Checked first, or text such as `1,"accountId":"a"` would add members.
        let payload: &RawValue = serde_json::from_str(&body)
            .map_err(|error| anyhow!("the payload is not JSON: {}", json_error::describe(body.as_bytes(), &error)))?;
        body = format!(r#"{{"eventType":{},"payload":{payload}}}"#, json!(event_type));
    }
    let mut request = client.request(Method::POST, &["broadcasts"])?.header(CONTENT_TYPE, "application/json");
    if let Some(key) = args.idempotency_key {
        request = request.header("Idempotency-Key", key);
    }
    let receipt = client.execute(request.body(body)).await?;
    let summary = format!("Tenants that get the broadcast: {}", receipt["tenants"]);
    Work::Broadcast.report_start(&client, args.output, &summary, &receipt, args.wait).await
}
