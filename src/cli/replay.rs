//! `pushcart retry`, `cancel` and `recover`.

use anyhow::{Context, Result};
use reqwest::Method;
use serde_json::json;

use super::arguments::{time, without_nulls};
use super::client::ClientArgs;
use super::output::{self, Output};

const KINDS: [&str; 3] = ["failed", "pending", "missing"];

#[derive(clap::Args)]
pub struct DeliveryArgs {
    /// Delivery ids, as `pushcart deliveries list` shows them
    #[arg(required = true, value_name = "DELIVERY")]
    ids: Vec<String>,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    client: ClientArgs,
}

#[derive(clap::Args)]
pub struct RecoverArgs {
    /// The endpoint's id
    endpoint: String,
    /// Events accepted at or after this: 2030-01-31T12:00:00Z, 2030-01-31 (UTC), or 2h for two hours ago
    #[arg(long, value_name = "TIME", value_parser = time)]
    since: String,
    /// Events accepted before this
    #[arg(long, value_name = "TIME", value_parser = time)]
    until: Option<String>,
    /// What to take, with commas between: failed deliveries (the default), pending ones that wait for a retry, and
    /// missing ones, of stored events that the endpoint wants and never had a delivery of
    #[arg(long, value_name = "KINDS", value_delimiter = ',', value_parser = KINDS)]
    include: Option<Vec<String>>,
    /// Only count each kind
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    client: ClientArgs,
}

pub async fn retry(args: DeliveryArgs) -> Result<()> {
    act(args, "retry", "Retrying").await
}

pub async fn cancel(args: DeliveryArgs) -> Result<()> {
    act(args, "cancel", "Cancelled").await
}

async fn act(args: DeliveryArgs, action: &str, done: &str) -> Result<()> {
    let client = args.client.connect()?;
    for id in &args.ids {
        let response = client.call(Method::POST, &["tenants", client.tenant()?, "deliveries", id, action]).await;
        let response = response.with_context(|| format!("cannot {action} {id}"))?;
        // An output that was closed early must not pass for success with deliveries left undone.
        args.output
            .done(format!("{done} {id}"), &response)
            .map_err(|error| anyhow::anyhow!("stopped after {id}: {error}"))?;
    }
    Ok(())
}

pub async fn recover(args: RecoverArgs) -> Result<()> {
    let client = args.client.connect()?;
    let path = ["tenants", client.tenant()?, "endpoints", &args.endpoint, "recover"];
    let span = |include| without_nulls(json!({"since": args.since, "until": args.until, "include": include}));
    let (response, summary);
    if args.dry_run {
        let query = span(json!(args.include.as_ref().map(|kinds| kinds.join(","))));
        response = client.execute(client.request(Method::GET, &path)?.query(&query)).await?;
        let counts = KINDS.iter().filter_map(|kind| Some(format!("{} {kind}", response.get(kind)?)));
        summary = format!("Deliveries in the span: {}", counts.collect::<Vec<_>>().join(", "));
    } else {
        response = client.send(Method::POST, &path, &span(json!(args.include))).await?;
        summary = match &args.include {
            None => format!("Failed deliveries that restart their schedule: {}", response["count"]),
            Some(kinds) => format!("Deliveries that are being recovered ({}): {}", kinds.join(", "), response["count"]),
        };
    }
    if response["partial"] == true {
        output::note("The span is too large to count all that is missing. A recovery takes all of it.");
    }
    args.output.done(summary, &response)
}
