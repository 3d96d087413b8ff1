//! `pushcart events`. Payloads pass through as text, so that no number is rounded.

use anyhow::Result;
use reqwest::Method;
use serde::Deserialize;
use serde_json::{Map, Value, json, value::RawValue};

use super::arguments::{ListOptions, confirm};
use super::client::ClientCommand;
use super::output::{self, Column};
use crate::model::json_text;

const COLUMNS: &[Column] = &[
    ("ID", "id"),
    ("ACCEPTED", "createdAt"),
    ("TYPE", "eventType"),
    ("ACCOUNT", "accountId"),
    ("OBJECT", "objectId"),
    ("ERASED", "erased"),
];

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
        /// Only with this idempotencyKey
        #[arg(long, value_name = "KEY")]
        idempotency_key: Option<String>,
        /// Only with this text in the payload
        #[arg(long, short = 'q', value_name = "TEXT")]
        search: Option<String>,
        #[command(flatten)]
        options: ListOptions,
    },
    /// Show an event with its payload
    Show { id: String },
    /// Erase an event's payload and the receivers' answers, and cancel what is pending
    Erase {
        id: String,
        /// Do not ask
        #[arg(long, short)]
        yes: bool,
    },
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
        Command::List { event_type, account, object, idempotency_key, search, options } => {
            let own = [
                ("eventType", event_type),
                ("accountId", account),
                ("objectId", object),
                ("idempotencyKey", idempotency_key),
                ("q", search),
            ];
            let filters = [&own[..], &options.filters()].concat();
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
            let facts = without_payload(&event)?;
            output.object(&facts)?;
            output::line("")?;
            if facts["erased"] == true {
                return output::line("The payload has been erased.");
            }
            let Payload { payload } = serde_json::from_str(event.get())?;
            json_text::indented(payload.get()).lines().try_for_each(output::line)
        }
        Command::Erase { id, yes } => {
            confirm(yes, &format!("This erases the payload of event {id} and cancels its pending deliveries."))?;
            client.call(Method::DELETE, &["tenants", tenant, "events", &id, "payload"]).await?;
            output.done(format!("Erased the payload of event {id}."), &json!({"erased": id}))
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
