//! `pushcart tenants`.

use anyhow::Result;
use reqwest::Method;
use serde_json::json;

use super::arguments::{confirm, without_nulls};
use super::{client::ClientCommand, output::Column};

const COLUMNS: &[Column] =
    &[("ID", "id"), ("API KEY", "apiKey"), ("EXTERNAL KEY", "externalKey"), ("CREATED", "createdAt")];

#[derive(clap::Subcommand)]
pub enum Command {
    /// Create a tenant
    Create {
        api_key: String,
        /// The API secret [default: generated, and shown once]
        #[arg(long)]
        secret: Option<String>,
        /// Your own name for the tenant
        #[arg(long)]
        external_key: Option<String>,
        /// A UUID [default: generated]
        #[arg(long)]
        id: Option<String>,
    },
    /// List all tenants
    List,
    /// Show a tenant
    Show {
        /// Its id or API key
        #[arg(value_name = "TENANT")]
        name: String,
    },
    /// Replace a tenant's API secret
    RotateSecret {
        /// Its id or API key
        #[arg(value_name = "TENANT")]
        name: String,
    },
    /// Delete a tenant with its endpoints, events and history
    Delete {
        /// Its id or API key
        #[arg(value_name = "TENANT")]
        name: String,
        /// Do not ask
        #[arg(long, short)]
        yes: bool,
    },
}

pub async fn run(args: ClientCommand<Command>) -> Result<()> {
    let (client, output) = (args.client.connect()?, args.output);
    match args.command {
        Command::Create { api_key, secret, external_key, id } => {
            let tenant = json!({"apiKey": api_key, "apiSecret": secret, "externalKey": external_key, "id": id});
            output.object(&client.send(Method::POST, &["tenants"], &without_nulls(tenant)).await?)
        }
        Command::List => output.list(&client.list(&["tenants"], &[], usize::MAX).await?, COLUMNS),
        Command::Show { name } => output.object(&client.get(&["tenants", &name]).await?),
        Command::RotateSecret { name } => {
            output.object(&client.send(Method::POST, &["tenants", &name, "secret", "rotate"], &json!({})).await?)
        }
        Command::Delete { name, yes } => {
            confirm(yes, &format!("This deletes {name} with its endpoints, pending deliveries and history."))?;
            client.call(Method::DELETE, &["tenants", &name]).await?;
            output.done(format!("Deleted tenant {name}."), &json!({"deleted": name}))
        }
    }
}
