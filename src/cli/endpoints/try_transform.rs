//! `pushcart endpoints try-transform`.

use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use reqwest::Method;
use serde::Serialize;
use serde_json::value::RawValue;

use crate::cli::output::{self, Output};
use crate::cli::{arguments::read_text, client::Client};

#[derive(clap::Args)]
pub struct TryArgs {
    id: String,
    /// Try this file of JavaScript in place of the endpoint's transform, or - for standard input
    #[arg(long, value_name = "FILE")]
    transform: Option<PathBuf>,
    /// A file with an event as it is published, or - for standard input [default: a pushcart.test event]
    #[arg(long, value_name = "FILE", group = "sample")]
    event: Option<PathBuf>,
    /// Use this stored event
    #[arg(long, value_name = "ID", group = "sample")]
    event_id: Option<String>,
    /// Use the catalog's example of this type
    #[arg(long, value_name = "TYPE", group = "sample")]
    example: Option<String>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Trial {
    transform: Option<String>,
    /// Raw, so that its numbers reach the transform as they are written.
    event: Option<Box<RawValue>>,
    event_id: Option<String>,
    example: Option<String>,
}

pub async fn run(client: &Client, output: Output, tenant: &str, args: TryArgs) -> Result<()> {
    let event = args.event.as_deref().map(read_text).transpose()?.map(RawValue::from_string).transpose();
    let trial = Trial {
        transform: args.transform.as_deref().map(read_text).transpose()?,
        event: event.context("--event is not JSON")?,
        event_id: args.event_id,
        example: args.example,
    };
    let request = client.request(Method::POST, &["tenants", tenant, "endpoints", &args.id, "transform", "try"])?;
    let outcome = client.execute(request.json(&trial)).await?;
    if output.json {
        output.object(&outcome)?;
    }
    if let Some(cause) = outcome["error"].as_str() {
        bail!("the transform failed: {cause}");
    }
    if output.json {
        return Ok(());
    }
    let Some(body) = outcome["body"].as_str() else { return output::line("The transform skips this event.") };
    for (name, value) in outcome["headers"].as_object().into_iter().flatten() {
        output::note(format!("{name}: {}", output::text(value)));
    }
    output::line(body)
}
