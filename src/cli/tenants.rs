//! `pushcart tenants`.

use anyhow::{Result, bail};
use reqwest::Method;
use serde_json::{Value, json};

use super::arguments::{confirm, read_json, without_nulls};
use super::{client::ClientCommand, exit::Usage, output::Column};

const COLUMNS: &[Column] =
    &[("ID", "id"), ("API KEY", "apiKey"), ("NAME", "name"), ("EXTERNAL KEY", "externalKey"), ("CREATED", "createdAt")];

#[derive(clap::Subcommand)]
pub enum Command {
    /// Create a tenant
    Create {
        api_key: String,
        /// The API secret [default: generated, and shown once]
        #[arg(long)]
        secret: Option<String>,
        /// A UUID [default: generated]
        #[arg(long)]
        id: Option<String>,
        #[command(flatten)]
        members: Members,
    },
    /// Create a tenant, or replace what is said about it. What is not given is cleared
    Put {
        api_key: String,
        #[command(flatten)]
        members: Members,
    },
    /// Change what is given, and keep the rest
    Update {
        /// Its id or API key
        #[arg(value_name = "TENANT")]
        name: String,
        /// Clear a member, such as alertEmails or limits.eventsPerSecond
        #[arg(long, value_name = "MEMBER")]
        unset: Vec<String>,
        #[command(flatten)]
        members: Members,
    },
    /// Print a link that signs one of the tenant's people in to the console
    ConsoleLink {
        /// Its id or API key
        #[arg(value_name = "TENANT")]
        name: String,
        /// As the admin or with a server key: what they may do [default: manage]
        #[arg(long, value_parser = ["read", "manage"])]
        scope: Option<String>,
        /// For a frame in a page of one of console.embed_origins
        #[arg(long)]
        embed: bool,
        /// The pages' colours [default: the browser's]
        #[arg(long, value_parser = ["light", "dark"])]
        theme: Option<String>,
        /// Where the pages lead back to
        #[arg(long, value_name = "URL")]
        return_url: Option<String>,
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

#[derive(clap::Args)]
pub struct Members {
    /// What people call the tenant
    #[arg(long = "name", value_name = "NAME")]
    display_name: Option<String>,
    /// What your own system calls it
    #[arg(long)]
    external_key: Option<String>,
    /// A JSON object of your own; an update merges it
    #[arg(long, value_name = "JSON", value_parser = read_json::<Value>)]
    metadata: Option<Value>,
    /// Its limit on publishing [default: the server's]
    #[arg(long, value_name = "N")]
    events_per_second: Option<u32>,
    /// Its limit on endpoints [default: the server's]
    #[arg(long, value_name = "N")]
    max_endpoints: Option<u32>,
    /// Who hears of failing endpoints, separated by commas
    #[arg(long, value_name = "ADDRESSES", value_delimiter = ',')]
    alert_emails: Option<Vec<String>>,
}

impl Members {
    fn body(self) -> Value {
        let limits = without_nulls(json!({"eventsPerSecond": self.events_per_second, "endpoints": self.max_endpoints}));
        without_nulls(json!({
            "name": self.display_name,
            "externalKey": self.external_key,
            "metadata": self.metadata,
            "limits": (limits != json!({})).then_some(limits),
            "alertEmails": self.alert_emails,
        }))
    }
}

pub async fn run(args: ClientCommand<Command>) -> Result<()> {
    let (client, output) = (args.client.connect()?, args.output);
    match args.command {
        Command::Create { api_key, secret, id, members } => {
            let mut tenant = members.body();
            (tenant["apiKey"], tenant["apiSecret"], tenant["id"]) = (api_key.into(), secret.into(), id.into());
            output.object(&client.send(Method::POST, &["tenants"], &without_nulls(tenant)).await?)
        }
        Command::Put { api_key, members } => {
            output.object(&client.send(Method::PUT, &["tenants", &api_key], &members.body()).await?)
        }
        Command::Update { name, unset, members } => {
            let mut patch = members.body();
            for member in unset {
                match member.split_once('.') {
                    None => patch[member] = Value::Null,
                    Some((outer, inner)) if patch.get(outer).is_none_or(Value::is_object) => {
                        patch[outer][inner] = Value::Null
                    }
                    Some((outer, _)) => bail!(Usage(format!("--unset {member}: {outer} has no members to clear"))),
                }
            }
            if patch == json!({}) {
                bail!(Usage("nothing to change; see `pushcart tenants update --help`".into()));
            }
            output.object(&client.send(Method::PATCH, &["tenants", &name], &patch).await?)
        }
        Command::ConsoleLink { name, scope, embed, theme, return_url } => {
            let link = json!({"scope": scope, "embed": embed.then_some(true), "theme": theme, "returnUrl": return_url});
            let (path, link) = (["tenants", &name, "console-links"], without_nulls(link));
            output.object(&client.send(Method::POST, &path, &link).await?)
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
