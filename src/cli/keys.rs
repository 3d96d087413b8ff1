//! `pushcart keys`.

use anyhow::Result;
use reqwest::Method;
use serde_json::json;

use super::{arguments::without_nulls, client::ClientCommand, output::Column};

const COLUMNS: &[Column] =
    &[("ID", "id"), ("NAME", "name"), ("SCOPE", "scope"), ("CREATED", "createdAt"), ("EXPIRES", "expiresAt")];

#[derive(clap::Subcommand)]
pub enum Command {
    /// Create a server key, which is shown once
    Create {
        /// What the audit log calls it
        name: String,
        /// What the key may do, in every tenant
        #[arg(long, value_parser = ["metrics", "publish", "read", "support", "provision", "admin"])]
        scope: String,
        /// Such as 12h or 90d [default: never]
        #[arg(long, value_name = "DURATION")]
        expires_in: Option<String>,
    },
    /// List the server keys
    List,
    /// Revoke a server key
    Delete { id: String },
}

pub async fn run(args: ClientCommand<Command>) -> Result<()> {
    let (client, output) = (args.client.connect()?, args.output);
    match args.command {
        Command::Create { name, scope, expires_in } => {
            let key = without_nulls(json!({"name": name, "scope": scope, "expiresIn": expires_in}));
            output.object(&client.send(Method::POST, &["keys"], &key).await?)
        }
        Command::List => output.list(&client.list(&["keys"], &[], usize::MAX).await?, COLUMNS),
        Command::Delete { id } => {
            client.call(Method::DELETE, &["keys", &id]).await?;
            output.done(format!("Revoked key {id}."), &json!({"deleted": id}))
        }
    }
}
