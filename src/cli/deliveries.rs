//! `pushcart deliveries`.

use anyhow::Result;
use serde_json::Value;

use super::output::{self, Column, Output, TENANT_COLUMN};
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
    /// Find the tenant's deliveries or, with no tenant, those of all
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
        /// Only of events of this type
        #[arg(long = "type", value_name = "TYPE")]
        event_type: Option<String>,
        /// Only those whose latest attempt got this HTTP status, such as 404 or 5xx
        #[arg(long)]
        status: Option<String>,
        #[command(flatten)]
        options: ListOptions,
    },
    /// Show a delivery with each of its attempts
    Show { id: String },
}

pub async fn run(args: ClientCommand<Command>) -> Result<()> {
    let (client, output) = (args.client.connect()?, args.output);
    match args.command {
        Command::List { event, endpoint, state, event_type, status, options } => {
            let own = [
                ("eventId", event),
                ("endpointId", endpoint),
                ("state", state),
                ("eventType", event_type),
                ("status", status),
            ];
            let filters = [&own[..], &options.filters()].concat();
            let Ok(tenant) = client.tenant() else {
                let deliveries = client.list_across_tenants("deliveries", &filters, options.to_fetch()).await?;
                return output.list(&options.truncate(deliveries), &[&[TENANT_COLUMN], COLUMNS].concat());
            };
            let deliveries = client.list(&["tenants", tenant, "deliveries"], &filters, options.to_fetch()).await?;
            output.list(&options.truncate(deliveries), COLUMNS)
        }
        Command::Show { id } => show(output, &client.get(&["tenants", client.tenant()?, "deliveries", &id]).await?),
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
