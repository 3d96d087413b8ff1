//! `pushcart endpoints`.

mod list;
mod members;
mod try_transform;

use anyhow::{Result, bail, ensure};
use reqwest::Method;
use serde_json::{Map, json};

use self::members::{Members, NewEndpoint};
use super::arguments::{confirm, without_nulls};
use super::{client::ClientCommand, deliveries, exit::Usage};
use crate::model::endpoint::mark_removals;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Create an endpoint, and show its signing secret
    Create(NewEndpoint),
    /// Create the endpoint with this uid, or replace its settings. It keeps its secret and its pending deliveries
    Put {
        #[arg(value_name = "UID")]
        name: String,
        #[command(flatten)]
        endpoint: NewEndpoint,
    },
    /// List the tenant's endpoints or, with no tenant, those of all
    List(list::Filters),
    /// Show an endpoint, with its credentials masked
    Show { id: String },
    /// Change what is given, and keep the rest
    Update {
        id: String,
        /// Where to send events from now on
        #[arg(long, value_name = "URL")]
        to: Option<String>,
        /// Put a member such as retrySchedule back to its default
        #[arg(long, value_name = "MEMBER")]
        unset: Vec<String>,
        #[command(flatten)]
        members: Members,
    },
    /// Let deliveries wait
    Pause { id: String },
    /// Make a paused or disabled endpoint active
    Resume { id: String },
    /// Fail pending and new deliveries, to recover them later
    Disable { id: String },
    /// Send a test event, and fail unless it is delivered, or waits for a poller
    Test {
        id: String,
        /// Send the catalog's example of this type as the body
        #[arg(long, value_name = "TYPE")]
        example: Option<String>,
    },
    /// Run the endpoint's transform, or a draft, on a sample event, and send nothing
    TryTransform(try_transform::TryArgs),
    /// Show the signing secret, or the public key
    Secret { id: String },
    /// Replace the signing secret
    RotateSecret {
        id: String,
        /// How long to sign with both [default: 24h]
        #[arg(long, value_name = "DURATION")]
        overlap: Option<String>,
    },
    /// Delete an endpoint, and cancel what is pending for it
    Delete {
        id: String,
        /// Do not ask
        #[arg(long, short)]
        yes: bool,
    },
}

pub async fn run(args: ClientCommand<Command>) -> Result<()> {
    let (client, output) = (args.client.connect()?, args.output);
    if let (Command::List(filters), Err(_)) = (&args.command, client.tenant()) {
        return list::of_all(&client, output, filters).await;
    }
    let tenant = client.tenant()?;
    let set_state = async |id: &str, state: &str| {
        let endpoint =
            client.send(Method::PATCH, &["tenants", tenant, "endpoints", id], &json!({"state": state})).await?;
        output.done(format!("Endpoint {id} is {state}."), &endpoint)
    };
    match args.command {
        Command::Create(endpoint) => {
            output.object(&client.send(Method::POST, &["tenants", tenant, "endpoints"], &endpoint.body()?).await?)
        }
        Command::Put { name, endpoint } => {
            output.object(&client.send(Method::PUT, &["tenants", tenant, "endpoints", &name], &endpoint.body()?).await?)
        }
        Command::List(filters) => list::of_one(&client, output, tenant, &filters).await,
        Command::Show { id } => output.object(&client.get(&["tenants", tenant, "endpoints", &id]).await?),
        Command::Update { id, to, unset, members } => {
            let path = ["tenants", tenant, "endpoints", &id];
            let mut whole: Map<_, _> = members.filter.iter().map(|filter| ("filter".into(), filter.clone())).collect();
            let mut patch = members.with(json!({"url": to}))?;
            // Merged with the old filter, it would match less than was asked for.
            if !whole.is_empty() {
                mark_removals(&client.get(&path).await?, &mut whole)?;
                patch["filter"] = whole["filter"].take();
            }
            for member in unset {
                patch[member] = json!(null);
            }
            if patch == json!({}) {
                bail!(Usage("nothing to change; see `pushcart endpoints update --help`".into()));
            }
            output.object(&client.send(Method::PATCH, &path, &patch).await?)
        }
        Command::Pause { id } => set_state(&id, "paused").await,
        Command::Resume { id } => set_state(&id, "active").await,
        Command::Disable { id } => set_state(&id, "disabled").await,
        Command::Test { id, example } => {
            let request = client.request(Method::POST, &["tenants", tenant, "endpoints", &id, "test"])?;
            let delivery = client.execute(request.query(&[("example", example)])).await?;
            deliveries::show(output, &delivery)?;
            ensure!(
                delivery["state"] == "delivered" || delivery["state"] == "pending",
                "the test event was not delivered"
            );
            Ok(())
        }
        Command::TryTransform(args) => try_transform::run(&client, output, tenant, args).await,
        Command::Secret { id } => output.object(&client.get(&["tenants", tenant, "endpoints", &id, "secret"]).await?),
        Command::RotateSecret { id, overlap } => {
            let path = ["tenants", tenant, "endpoints", &id, "secret", "rotate"];
            output.object(&client.send(Method::POST, &path, &without_nulls(json!({"overlap": overlap}))).await?)
        }
        Command::Delete { id, yes } => {
            confirm(yes, &format!("This deletes endpoint {id} and cancels its pending deliveries."))?;
            client.call(Method::DELETE, &["tenants", tenant, "endpoints", &id]).await?;
            output.done(format!("Deleted endpoint {id}."), &json!({"deleted": id}))
        }
    }
}
