//! `pushcart receive` and `pushcart ack`.

use anyhow::{Result, bail};
use reqwest::Method;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json, value::RawValue};

use super::arguments::without_nulls;
use super::client::{Client, ClientArgs};
use super::output::{self, Output};
use crate::model::{json_text, pull::MAX_EVENTS};

#[derive(clap::Args)]
pub struct ReceiveArgs {
    /// The id or uid of an endpoint whose URL is pull:
    endpoint: String,
    /// The most events to take [default: 100]
    #[arg(long, short = 'n', value_name = "N")]
    max: Option<usize>,
    /// How long to wait for the first, up to 30s [default: 0s]
    #[arg(long, value_name = "DURATION")]
    wait: Option<String>,
    /// The time in which to acknowledge them [default: 30s]
    #[arg(long, value_name = "DURATION")]
    lease: Option<String>,
    /// Acknowledge them once they are printed
    #[arg(long)]
    ack: bool,
    #[command(flatten)]
    client: ClientArgs,
}

#[derive(clap::Args)]
pub struct AckArgs {
    /// The id or uid of the endpoint
    endpoint: String,
    /// As `pushcart receive` printed them
    #[arg(required = true, value_name = "RECEIPT")]
    receipts: Vec<String>,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    client: ClientArgs,
}

#[derive(Deserialize, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Event {
    pub id: String,
    pub event_type: String,
    timestamp: String,
    pub payload: Box<RawValue>,
    pub receipt: String,
}

#[derive(Deserialize)]
struct Events {
    data: Vec<Event>,
}

pub async fn take(client: &Client, endpoint: &str, poll: &Value) -> Result<Vec<Event>> {
    let request = client.request(Method::POST, &["tenants", client.tenant()?, "endpoints", endpoint, "receive"])?;
    Ok(client.execute_as::<Events>(request.json(poll)).await?.data)
}

pub async fn acknowledge(client: &Client, endpoint: &str, receipts: &[String]) -> Result<Value> {
    let path = ["tenants", client.tenant()?, "endpoints", endpoint, "ack"];
    client.send(Method::POST, &path, &json!({"receipts": receipts})).await
}

pub async fn receive(args: ReceiveArgs) -> Result<()> {
    let client = args.client.connect()?;
    let poll = without_nulls(json!({"max": args.max, "wait": args.wait, "lease": args.lease}));
    let events = take(&client, &args.endpoint, &poll).await?;
    for event in &events {
        output::line(json_text::compact(&serde_json::to_string(event)?))?;
    }
    if args.ack && !events.is_empty() {
        let receipts: Vec<_> = events.into_iter().map(|event| event.receipt).collect();
        check_taken(&acknowledge(&client, &args.endpoint, &receipts).await?)?;
    }
    Ok(())
}

pub async fn ack(args: AckArgs) -> Result<()> {
    if args.receipts.len() > MAX_EVENTS {
        bail!(super::exit::Usage(format!("give at most {MAX_EVENTS} receipts")));
    }
    let answer = acknowledge(&args.client.connect()?, &args.endpoint, &args.receipts).await?;
    args.output.done(format!("Acknowledged {} of {}.", answer["acknowledged"], args.receipts.len()), &answer)?;
    check_taken(&answer)
}

/// A repeat is no failure.
fn check_taken(answer: &Value) -> Result<()> {
    match answer["ignored"].as_array().into_iter().flatten().find(|ignored| ignored["reason"] != "duplicate") {
        Some(ignored) => bail!("receipt {} was not taken: {}", ignored["receipt"], output::text(&ignored["reason"])),
        None => Ok(()),
    }
}
