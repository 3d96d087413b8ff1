//! `pushcart catalog`.

mod bundle;
mod files;
mod import;
mod openapi;
mod references;

use std::collections::HashSet;

use anyhow::{Context, Result, anyhow};
use reqwest::Method;
use serde_json::{Value, json};

use super::arguments::without_nulls;
use super::client::{Client, ClientCommand};
use super::output::{self, Column, Output};
use crate::model::{json_schema, json_text};
use crate::services::catalog::STACK_BYTES;

const COLUMNS: &[Column] =
    &[("TYPE", "name"), ("SCHEMA", "schema"), ("EXAMPLE", "example"), ("DESCRIPTION", "description")];

#[derive(clap::Subcommand)]
pub enum Command {
    /// Upload the webhooks of an OpenAPI document, or a folder of JSON Schemas, as the catalog's new version
    Import {
        #[command(flatten)]
        source: import::Source,
        /// Check and print the catalog, and upload nothing; needs no server
        #[arg(long)]
        dry_run: bool,
        #[command(flatten)]
        owner: CatalogOwner,
    },
    /// List the event types in force, or print one with its schema and example
    Show {
        #[arg(value_name = "TYPE")]
        name: Option<String>,
        /// The version in force then: 2030-01-31T12:00:00Z, or 2030-01-31 (UTC) [default: now]
        #[arg(long, value_name = "TIME")]
        date: Option<String>,
        #[command(flatten)]
        owner: CatalogOwner,
    },
}

#[derive(clap::Args)]
pub struct CatalogOwner {
    /// The server's catalog, even if a tenant is set [default if none is]
    #[arg(long)]
    server: bool,
}

impl CatalogOwner {
    /// Its path, and its name for people.
    fn catalog<'a>(&self, client: &'a Client) -> (Vec<&'a str>, String) {
        match client.tenant().ok().filter(|_| !self.server) {
            Some(tenant) => (vec!["tenants", tenant, "catalog"], format!("The catalog of tenant {tenant}")),
            None => (vec!["catalog"], "The server's catalog".into()),
        }
    }
}

pub async fn run(args: ClientCommand<Command>) -> Result<()> {
    let output = args.output;
    match args.command {
        Command::Import { source, dry_run, owner } => {
            let reading =
                std::thread::Builder::new().stack_size(STACK_BYTES).spawn(move || import::catalog(&source))?;
            let catalog = reading.join().map_err(|_| anyhow!("the import failed; see above"))??;
            if dry_run {
                output::note("A dry run: nothing is uploaded.");
                return list(output, "It", &catalog);
            }
            let client = args.client.connect()?;
            let (path, title) = owner.catalog(&client);
            upload(output, &client, &path, &title, &catalog).await
        }
        Command::Show { name, date, owner } => {
            let client = args.client.connect()?;
            let (path, title) = owner.catalog(&client);
            let catalog = client.execute(client.request(Method::GET, &path)?.query(&[("date", date)])).await?;
            match name {
                Some(name) => show_type(output, &catalog, &name),
                None => list(output, &title, &catalog),
            }
        }
    }
}

async fn upload(output: Output, client: &Client, path: &[&str], title: &str, catalog: &Value) -> Result<()> {
    // Only for the report, so a catalog plugin that fails here does not stop the upload.
    let before = client.get(path).await;
    let stored = client.send(Method::POST, path, catalog).await?;
    let change = match before {
        Ok(before) if before == stored => "Nothing has changed.".into(),
        Ok(before) => {
            let (old, new) = (names(&before), names(&stored));
            format!("Types added: {}. Removed: {}.", new.difference(&old).count(), old.difference(&new).count())
        }
        Err(error) => format!("The version before it could not be read: {error}"),
    };
    output.done(format!("{} {change}", summary(title, &stored)), &stored)
}

fn types(catalog: &Value) -> impl Iterator<Item = &Value> {
    catalog["eventTypes"].as_array().into_iter().flatten()
}

fn names(catalog: &Value) -> HashSet<&str> {
    types(catalog).filter_map(|each| each["name"].as_str()).collect()
}

fn summary(title: &str, catalog: &Value) -> String {
    let count = match types(catalog).count() {
        1 => "1 event type".into(),
        count => format!("{count} event types"),
    };
    let from = catalog["effectiveDate"].as_str().map(|date| format!(" from {date}")).unwrap_or_default();
    format!("{title} has {count}{from}, and is {}enforced.", if catalog["enforce"] == true { "" } else { "not " })
}

fn list(output: Output, title: &str, catalog: &Value) -> Result<()> {
    if output.json {
        return output.object(catalog);
    }
    let row = |each: &Value| {
        let has = |member| (!each[member].is_null()).then_some("yes");
        let description = each["description"].as_str().and_then(|text| text.lines().next());
        json!({"name": each["name"], "schema": has("schema"), "example": has("example"), "description": description})
    };
    output.list(&types(catalog).map(row).collect::<Vec<_>>(), COLUMNS)?;
    output::line(summary(title, catalog))
}

fn show_type(output: Output, catalog: &Value, name: &str) -> Result<()> {
    let listed = types(catalog).find(|each| each["name"] == name);
    let mut listed = listed.with_context(|| format!("{name} is not in the catalog"))?.clone();
    if let Some(shared) = catalog["$defs"].as_object() {
        listed["schema"] = json_schema::standalone(listed["schema"].take(), shared);
    }
    let json = without_nulls(listed).to_string();
    if output.json { output::line(json) } else { json_text::indented(&json).lines().try_for_each(output::line) }
}
