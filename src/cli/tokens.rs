//! `pushcart tokens`.

use anyhow::Result;
use reqwest::Method;
use serde_json::json;

use super::{arguments::without_nulls, client::ClientCommand, output::Column};

const COLUMNS: &[Column] = &[("ID", "id"), ("SCOPE", "scope"), ("CREATED", "createdAt"), ("EXPIRES", "expiresAt")];

#[derive(clap::Subcommand)]
pub enum Command {
    /// Create a token, which is shown once
    Create {
        /// What the token may do
        #[arg(long, value_parser = ["publish", "relay", "read", "manage", "pull"])]
        scope: String,
        /// Such as 12h or 90d [default: never]
        #[arg(long, value_name = "DURATION")]
        expires_in: Option<String>,
    },
    /// List the tenant's tokens
    List,
    /// Revoke a token
    Delete { id: String },
}

pub async fn run(args: ClientCommand<Command>) -> Result<()> {
    let (client, output) = (args.client.connect()?, args.output);
    let tenant = client.tenant()?;
    match args.command {
        Command::Create { scope, expires_in } => {
            let token = without_nulls(json!({"scope": scope, "expiresIn": expires_in}));
            output.object(&client.send(Method::POST, &["tenants", tenant, "tokens"], &token).await?)
        }
        Command::List => output.list(&client.list(&["tenants", tenant, "tokens"], &[], usize::MAX).await?, COLUMNS),
        Command::Delete { id } => {
            client.call(Method::DELETE, &["tenants", tenant, "tokens", &id]).await?;
            output.done(format!("Revoked token {id}."), &json!({"deleted": id}))
        }
    }
}
