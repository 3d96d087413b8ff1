//! `pushcart recover`.

use anyhow::Result;
use reqwest::Method;
use serde_json::json;

use super::arguments::{time, without_nulls};
use super::client::ClientArgs;
use super::output::{self, Output};
use super::progress::Work;

const KINDS: [&str; 3] = ["failed", "pending", "missing"];

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("scope").required(true))]
pub struct Args {
    /// The endpoint's id
    #[arg(group = "scope")]
    endpoint: Option<String>,
    /// Every endpoint of the tenant that is not disabled
    #[arg(long, group = "scope")]
    all_endpoints: bool,
    /// Those of every tenant
    #[arg(long, group = "scope")]
    all_tenants: bool,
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
    /// For many endpoints: return when all is queued
    #[arg(long, conflicts_with_all = ["endpoint", "dry_run"])]
    wait: bool,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    client: ClientArgs,
}

pub async fn run(args: Args) -> Result<()> {
    let client = args.client.connect()?;
    let path = match &args.endpoint {
        Some(endpoint) => vec!["tenants", client.tenant()?, "endpoints", endpoint, "recover"],
        None if args.all_tenants => vec!["recover"],
        None => vec!["tenants", client.tenant()?, "recover"],
    };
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
        output::note(match args.endpoint {
            Some(_) => "The span is too large to count all that is missing. A recovery takes all of it.",
            None => "Not all could be counted. A recovery takes all of it.",
        });
    }
    if args.endpoint.is_some() || args.dry_run {
        return args.output.done(summary, &response);
    }
    Work::Recovery.report_start(&client, args.output, &summary, &response, args.wait).await
}
