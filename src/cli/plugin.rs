//! `pushcart plugin`.

use std::{collections::BTreeMap, path::PathBuf};

use anyhow::{Context, Result, bail};
use reqwest::Method;
use serde::Serialize;
use serde_json::{json, value::RawValue};

use super::client::{Client, ClientCommand};
use super::output::{self, Column, Output};
use super::{arguments::read_text, exit::Usage};

const COLUMNS: &[Column] =
    &[("NAME", "name"), ("KIND", "kind"), ("RUNTIME", "runtime"), ("CALLS", "calls"), ("URL", "url")];
const CALLS: [&str; 5] =
    ["priorCall", "onSuccessCall", "onFailureCall", "getLatestCatalogVersion", "getVersionedPluginCatalog"];

#[derive(clap::Subcommand)]
pub enum Command {
    /// Register a script or an HTTP service as a plugin, or replace one
    #[command(group = clap::ArgGroup::new("source").required(true))]
    Register {
        name: String,
        #[arg(long, default_value = "control", value_parser = ["control", "catalog"])]
        kind: String,
        /// A file of JavaScript, or - for standard input
        #[arg(long, value_name = "FILE", group = "source")]
        script: Option<PathBuf>,
        /// The URL that gets the plugin's calls
        #[arg(long, value_name = "URL", group = "source")]
        service: Option<String>,
    },
    /// List the plugins
    List,
    /// Delete a plugin that nothing uses
    Delete { name: String },
    /// Call a plugin once on a sample event, and send nothing. With --tenant it gets that tenant's config
    Try(TryArgs),
}

#[derive(clap::Args)]
pub struct TryArgs {
    name: String,
    /// A file with an event as it is published, or - for standard input
    #[arg(long, value_name = "FILE")]
    event: Option<PathBuf>,
    /// Try this file of JavaScript in place of the registered plugin
    #[arg(long, value_name = "FILE")]
    script: Option<PathBuf>,
    /// [default: priorCall, or getVersionedPluginCatalog for a catalog plugin]
    #[arg(long, value_parser = CALLS)]
    call: Option<String>,
    /// May be repeated
    #[arg(long = "property", value_name = "KEY=VALUE")]
    properties: Vec<String>,
    /// The plugin's config, in place of a tenant's
    #[arg(long, value_name = "TEXT")]
    plugin_config: Option<String>,
    /// The attempt's number [default: 1]
    #[arg(long)]
    attempt: Option<u32>,
    /// The receiver's status, for the calls after sending [default: 200 or 500]
    #[arg(long)]
    status: Option<u16>,
    /// The receiver's response, for the calls after sending
    #[arg(long, value_name = "TEXT")]
    response: Option<String>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Trial<'a> {
    call: Option<String>,
    script: Option<String>,
    tenant_id: Option<&'a str>,
    config: Option<String>,
    /// Raw, so that its numbers reach the plugin as they are written.
    event: Option<Box<RawValue>>,
    properties: BTreeMap<&'a str, &'a str>,
    attempt: Option<u32>,
    status: Option<u16>,
    response: Option<String>,
}

pub async fn run(args: ClientCommand<Command>) -> Result<()> {
    let (client, output) = (args.client.connect()?, args.output);
    match args.command {
        Command::Register { name, kind, script, service } => {
            let plugin = json!({"kind": kind, "script": script.as_deref().map(read_text).transpose()?, "url": service});
            let mut response = client.send(Method::PUT, &["plugins", &name], &plugin).await?;
            if let Some(members) = response.as_object_mut() {
                members.shift_remove("script");
            }
            output.object(&response)
        }
        Command::List => output.list(&client.list(&["plugins"], &[], usize::MAX).await?, COLUMNS),
        Command::Delete { name } => {
            client.call(Method::DELETE, &["plugins", &name]).await?;
            output.done(format!("Deleted plugin {name}."), &json!({"deleted": name}))
        }
        Command::Try(args) => try_plugin(&client, output, args).await,
    }
}

async fn try_plugin(client: &Client, output: Output, args: TryArgs) -> Result<()> {
    let event = args.event.as_deref().map(read_text).transpose()?.map(RawValue::from_string).transpose();
    let properties: Option<_> = args.properties.iter().map(|property| property.split_once('=')).collect();
    let trial = Trial {
        call: args.call,
        script: args.script.as_deref().map(read_text).transpose()?,
        tenant_id: client.tenant().ok(),
        config: args.plugin_config,
        event: event.context("--event is not JSON")?,
        properties: properties.ok_or_else(|| Usage("--property takes KEY=VALUE".into()))?,
        attempt: args.attempt,
        status: args.status,
        response: args.response,
    };
    let outcome = client.execute(client.request(Method::POST, &["plugins", &args.name, "try"])?.json(&trial)).await?;
    if output.json {
        output.object(&outcome)?;
    }
    if let Some(cause) = outcome["error"].as_str() {
        bail!("plugin {} failed in {}: {cause}", args.name, output::text(&outcome["call"]));
    }
    if output.json {
        return Ok(());
    }
    let mut result = outcome["result"].as_object().cloned().unwrap_or_default();
    if let Some(body) = outcome.get("body") {
        result.insert("payload".into(), body.clone());
    }
    if result.is_empty() { output::line("The plugin changes nothing.") } else { output.object(&result.into()) }
}
