//! `pushcart tail`: polls the newest deliveries and the pending ones, and prints what has changed.

use std::{collections::BTreeMap, time::Duration};

use anyhow::Result;
use serde_json::Value;

use super::client::{ApiError, Client, ClientArgs};
use super::output::{self, Output, text};

const INTERVAL: Duration = Duration::from_millis(500);
/// Bounds the memory here and the load on the server.
const MAX_WATCHED: usize = 200;

#[derive(clap::Args)]
pub struct Args {
    /// Only deliveries to this endpoint
    #[arg(long, value_name = "ID")]
    endpoint: Option<String>,
    /// How many earlier deliveries to show first
    #[arg(long, short = 'n', default_value_t = 10)]
    last: usize,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    client: ClientArgs,
}

/// By id.
type Deliveries = BTreeMap<String, Value>;

pub async fn run(args: Args) -> Result<()> {
    let client = args.client.connect()?;
    let mut known = poll(&client, &args.endpoint, &Deliveries::new()).await?;
    print(args.output, known.values().rev().take(args.last).collect())?;
    output::note("Watching for deliveries. Ctrl-C stops.");
    let mut reachable = true;
    loop {
        tokio::time::sleep(INTERVAL).await;
        let seen = match poll(&client, &args.endpoint, &known).await {
            Err(error) if error.downcast_ref().is_some_and(ApiError::is_transient) => {
                if std::mem::take(&mut reachable) {
                    output::note(format!("{error} Still trying."));
                }
                continue;
            }
            seen => seen?,
        };
        reachable = true;
        if seen.keys().filter(|id| !known.contains_key(*id)).count() >= MAX_WATCHED {
            output::note("Deliveries come faster than tail shows them; `pushcart deliveries list` has them all.");
        }
        let changed = seen.iter().filter(|(id, now)| known.get(*id).map(progress) != Some(progress(now)));
        print(args.output, changed.map(|(_, delivery)| delivery).collect())?;
        known = seen;
    }
}

async fn poll(client: &Client, endpoint: &Option<String>, known: &Deliveries) -> Result<Deliveries> {
    let tenant = client.tenant()?;
    let mut seen = Deliveries::new();
    for state in [Some("pending".into()), None] {
        let filters = [("endpointId", endpoint.clone()), ("state", state)];
        let listed: Vec<Value> = client.list(&["tenants", tenant, "deliveries"], &filters, MAX_WATCHED).await?;
        seen.extend(listed.into_iter().map(|delivery| (text(&delivery["id"]), delivery)));
    }
    // An older delivery leaves both lists when it finishes. One that is still pending was only crowded out.
    for (id, _) in known.iter().filter(|(_, delivery)| delivery["state"] == "pending") {
        if seen.contains_key(id) {
            continue;
        }
        match client.get(&["tenants", tenant, "deliveries", id]).await {
            Ok(delivery) if delivery["state"] != "pending" => drop(seen.insert(id.clone(), delivery)),
            Err(error) if !matches!(error.downcast_ref(), Some(ApiError::Refused { status: 404, .. })) => {
                return Err(error);
            }
            _ => {}
        }
    }
    Ok(seen)
}

fn progress(delivery: &Value) -> (&Value, &Value) {
    (&delivery["state"], &delivery["attemptCount"])
}

fn changed_at(delivery: &Value) -> String {
    let times = ["finishedAt", "lastAttemptAt", "createdAt"].map(|member| &delivery[member]);
    times.into_iter().find(|time| !time.is_null()).map(text).unwrap_or_default()
}

fn print(output: Output, mut deliveries: Vec<&Value>) -> Result<()> {
    deliveries.sort_by_cached_key(|delivery| changed_at(delivery));
    deliveries.into_iter().try_for_each(|delivery| {
        let [state, event_type, id] = ["state", "eventType", "id"].map(|member| text(&delivery[member]));
        let mut line = format!("{}  {state:9}  {event_type}  {id}", changed_at(delivery));
        if delivery["attemptCount"] != 0 {
            let result =
                Some(&delivery["lastError"]).filter(|error| !error.is_null()).unwrap_or(&delivery["lastStatus"]);
            line += &format!("  attempt {}: {}", delivery["attemptCount"], text(result));
            line.extend(delivery["nextAttemptAt"].as_str().map(|next| format!("; next at {next}")));
        }
        line.extend(delivery["reason"].as_str().map(|reason| format!("  {reason}")));
        output.done(line, delivery)
    })
}
