//! Kinds of argument that several commands take.

use std::io::{self, IsTerminal, Read};
use std::{fs::File, path::Path};

use anyhow::{Context, Result, anyhow, bail, ensure};
use chrono::{SecondsFormat, Utc};
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::{client::Filter, exit::Usage, output};
use crate::model::{json_error, limits::REQUEST_BYTES, text, time_text};

/// When the events were accepted, and how many to list.
#[derive(clap::Args)]
pub struct ListOptions {
    /// Accepted at or after this: 2030-01-31T12:00:00Z, 2030-01-31 (UTC), or 2h for two hours ago
    #[arg(long, value_name = "TIME", value_parser = time)]
    since: Option<String>,
    /// Accepted before this
    #[arg(long, value_name = "TIME", value_parser = time)]
    until: Option<String>,
    /// How many to list, newest first
    #[arg(long, short = 'n', default_value_t = 50, value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    limit: u32,
}

impl ListOptions {
    pub fn filters(&self) -> [Filter<'static>; 2] {
        [("since", self.since.clone()), ("until", self.until.clone())]
    }

    /// One more than is shown, to learn whether there are more.
    pub fn to_fetch(&self) -> usize {
        self.limit as usize + 1
    }

    pub fn truncate<T>(&self, mut items: Vec<T>) -> Vec<T> {
        if items.len() > self.limit as usize {
            items.truncate(self.limit as usize);
            output::note(format!("These are the newest {}; raise --limit for more.", self.limit));
        }
        items
    }
}

/// Reads a time, a date or an age, and returns it as the API takes it.
pub fn time(text: &str) -> Result<String, String> {
    time_text::parse(text, Utc::now()).map(|time| time.to_rfc3339_opts(SecondsFormat::AutoSi, true))
}

pub fn read_json<T: DeserializeOwned>(text: &str) -> Result<T> {
    serde_json::from_str(text).map_err(|error| anyhow!(json_error::describe(text.as_bytes(), &error)))
}

pub fn read_filter(text: &str) -> Result<Value> {
    crate::model::filter::check_numbers(text)?;
    read_json(text)
}

/// An object of the members that have a value.
pub fn without_nulls(mut object: Value) -> Value {
    if let Some(members) = object.as_object_mut() {
        members.retain(|_, value| !value.is_null());
    }
    object
}

/// `-` is standard input.
pub fn open(path: &Path) -> Result<Box<dyn Read + Send>> {
    if path == "-" {
        return Ok(Box::new(io::stdin()));
    }
    Ok(Box::new(File::open(path).with_context(|| format!("cannot read {}", path.display()))?))
}

pub fn read_text(path: &Path) -> Result<String> {
    read_whole(open(path)?).with_context(|| format!("cannot read {}", path.display()))
}

pub fn read_whole(input: impl Read) -> Result<String> {
    let mut bytes = Vec::new();
    input.take(REQUEST_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    ensure!(bytes.len() <= REQUEST_BYTES, "it is over 16 MiB; only JSON Lines in UTF-8 may be longer");
    text::decode_file(&bytes).map_err(|error| anyhow!("{error}; save the file as UTF-8"))
}

/// Asks before something that cannot be undone, unless `--yes` was given.
pub fn confirm(yes: bool, consequence: &str) -> Result<()> {
    if yes {
        return Ok(());
    }
    if !io::stdin().is_terminal() {
        bail!(Usage(format!("{consequence} Add --yes to go ahead.")));
    }
    output::note(format!("{consequence} Go ahead? [y/N]"));
    let mut answer = String::new();
    io::stdin().read_line(&mut answer)?;
    ensure!(matches!(answer.trim().to_lowercase().as_str(), "y" | "yes"), "nothing was changed");
    Ok(())
}
