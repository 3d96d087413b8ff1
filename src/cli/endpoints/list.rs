//! `pushcart endpoints list`.

use anyhow::Result;
use serde_json::Value;

use crate::cli::client::Client;
use crate::cli::output::{Column, Output, TENANT_COLUMN};

const COLUMNS: &[Column] = &[
    ("ID", "id"),
    ("UID", "uid"),
    ("STATE", "state"),
    ("HEALTH", "health"),
    ("DOWN SINCE", "downSince"),
    ("URL", "url"),
    ("EVENT TYPES", "eventTypes"),
    ("DESCRIPTION", "description"),
];

#[derive(clap::Args)]
pub struct Filters {
    /// Only with this health, or one of several with commas
    #[arg(long, value_delimiter = ',', value_parser = ["ok", "failing", "down"])]
    health: Vec<String>,
    /// Only in this state, or one of several with commas
    #[arg(long, value_delimiter = ',', value_parser = ["active", "paused", "disabled"])]
    state: Vec<String>,
}

impl Filters {
    fn by_member(&self) -> impl Iterator<Item = (&'static str, &Vec<String>)> {
        [("health", &self.health), ("state", &self.state)].into_iter().filter(|(_, words)| !words.is_empty())
    }
}

pub async fn of_all(client: &Client, output: Output, filters: &Filters) -> Result<()> {
    let filters: Vec<_> = filters.by_member().map(|(name, words)| (name, Some(words.join(",")))).collect();
    let endpoints = client.list_across_tenants("endpoints", &filters, usize::MAX).await?;
    output.list(&endpoints, &[&[TENANT_COLUMN], COLUMNS].concat())
}

/// A tenant's own list has no filters, so they are applied here.
pub async fn of_one(client: &Client, output: Output, tenant: &str, filters: &Filters) -> Result<()> {
    let mut endpoints: Vec<Value> = client.list(&["tenants", tenant, "endpoints"], &[], usize::MAX).await?;
    for (name, words) in filters.by_member() {
        endpoints.retain(|endpoint| words.iter().any(|word| endpoint[name] == word.as_str()));
    }
    output.list(&endpoints, COLUMNS)
}
