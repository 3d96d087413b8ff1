//! `pushcart retry` and `cancel`.

use anyhow::{Context, Result};
use reqwest::Method;

use super::client::ClientArgs;
use super::output::Output;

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
