//! `pushcart deliveries`.

use anyhow::Result;
use serde_json::Value;

use super::output::{self, Column, Output};
use super::{arguments::ListOptions, client::ClientCommand};

const COLUMNS: &[Column] = &[
    ("ID", "id"),
    ("TYPE", "eventType"),
    ("STATE", "state"),
    ("ATTEMPTS", "attemptCount"),
    ("NEXT ATTEMPT", "nextAttemptAt"),
    ("LAST ERROR", "lastError"),
];
const ATTEMPT_COLUMNS: &[Column] = &[
    ("ATTEMPT", "number"),
    ("AT", "at"),
    ("MS", "durationMs"),
    ("STATUS", "status"),
    ("ERROR", "error"),
    ("RESPONSE", "response"),
];

#[derive(clap::Subcommand)]
pub enum Command {
    /// Find deliveries
    List {
        /// Only of this event
        #[arg(long, value_name = "ID")]
        event: Option<String>,
        /// Only to this endpoint
        #[arg(long, value_name = "ID")]
        endpoint: Option<String>,
        /// Only in this state
        #[arg(long, value_parser = ["pending", "delivered", "failed", "cancelled", "aborted"])]
        state: Option<String>,
        #[command(flatten)]
        options: ListOptions,
    },
    /// Show a delivery with each of its attempts
    Show { id: String },
}

pub async fn run(args: ClientCommand<Command>) -> Result<()> {
    let (client, output) = (args.client.connect()?, args.output);
    let tenant = client.tenant()?;
    match args.command {
        Command::List { event, endpoint, state, options } => {
            let [since, until] = options.filters();
            let filters = [("eventId", event), ("endpointId", endpoint), ("state", state), since, until];
            let deliveries = client.list(&["tenants", tenant, "deliveries"], &filters, options.to_fetch()).await?;
            output.list(&options.truncate(deliveries), COLUMNS)
        }
        Command::Show { id } => show(output, &client.get(&["tenants", tenant, "deliveries", &id]).await?),
    }
}

pub fn show(output: Output, delivery: &Value) -> Result<()> {
    let mut summary = delivery.clone();
    match summary.as_object_mut().and_then(|members| members.shift_remove("attempts")) {
        Some(Value::Array(attempts)) if !output.json => {
            output.object(&summary)?;
            output::line("")?;
            output.list(&attempts, ATTEMPT_COLUMNS)
        }
        _ => output.object(delivery),
    }
}
