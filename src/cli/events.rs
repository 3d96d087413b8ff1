//! `pushcart events`. Payloads pass through as text, so that no number is rounded.

use anyhow::Result;
use serde::Deserialize;
use serde_json::{Map, Value, value::RawValue};

use super::output::{self, Column};
use super::{arguments::ListOptions, client::ClientCommand};
use crate::model::json_text;

const COLUMNS: &[Column] =
    &[("ID", "id"), ("ACCEPTED", "createdAt"), ("TYPE", "eventType"), ("ACCOUNT", "accountId"), ("OBJECT", "objectId")];

#[derive(clap::Subcommand)]
pub enum Command {
    /// Find events
    List {
        /// Only of this type
        #[arg(long = "type", value_name = "TYPE")]
        event_type: Option<String>,
        /// Only with this accountId
        #[arg(long, value_name = "ID")]
        account: Option<String>,
        /// Only with this objectId
        #[arg(long, value_name = "ID")]
        object: Option<String>,
        #[command(flatten)]
        options: ListOptions,
    },
    /// Show an event with its payload
    Show { id: String },
}

#[derive(Deserialize)]
struct Payload<'a> {
    #[serde(borrow)]
    payload: &'a RawValue,
}

pub async fn run(args: ClientCommand<Command>) -> Result<()> {
    let (client, output) = (args.client.connect()?, args.output);
    let tenant = client.tenant()?;
    match args.command {
        Command::List { event_type, account, object, options } => {
            let [since, until] = options.filters();
            let filters = [("eventType", event_type), ("accountId", account), ("objectId", object), since, until];
            let events = client.list(&["tenants", tenant, "events"], &filters, options.to_fetch()).await?;
            let events: Vec<Box<RawValue>> = options.truncate(events);
            if output.json {
                return output::line(json_text::compact(&serde_json::to_string(&events)?));
            }
            output.list(&events.iter().map(|event| without_payload(event)).collect::<Result<Vec<_>>>()?, COLUMNS)
        }
        Command::Show { id } => {
            let event: Box<RawValue> = client.get_as(&["tenants", tenant, "events", &id]).await?;
            if output.json {
                return output::line(json_text::compact(event.get()));
            }
            output.object(&without_payload(&event)?)?;
            output::line("")?;
            let Payload { payload } = serde_json::from_str(event.get())?;
            json_text::indented(payload.get()).lines().try_for_each(output::line)
        }
    }
}

/// A payload may nest deeper, or hold a larger number, than a `Value` takes.
fn without_payload(event: &RawValue) -> Result<Value> {
    let members: std::collections::BTreeMap<String, &RawValue> = serde_json::from_str(event.get())?;
    let others = members.into_iter().filter(|(name, _)| name != "payload");
    Ok(others
        .map(|(name, value)| Ok((name, serde_json::from_str(value.get())?)))
        .collect::<Result<Map<_, _>>>()?
        .into())
}
