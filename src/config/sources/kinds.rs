//! The keys that each kind of source has of its own.

use std::path::PathBuf;

use super::keys::{Keys, TlsFiles};
use crate::config::values;
use crate::model::limits;

/// The broker fills the next batch while one is stored.
const DEFAULT_PREFETCH: u16 = 2 * limits::EVENTS_PER_REQUEST as u16;

pub struct KillBill {
    pub from_beginning: bool,
    pub follow: Option<Follow>,
}

#[derive(Clone, Copy)]
pub struct Follow {
    /// `None` means Kill Bill's default for a new secret, and no change for one that was taken before.
    pub hash_iterations: Option<u32>,
}

impl KillBill {
    pub fn from_keys(keys: &Keys) -> Result<Self, String> {
        let from_beginning = match keys.text("from")?.as_deref() {
            None | Some("now") => false,
            Some("beginning") => true,
            Some(other) => return Err(format!("from: must be \"now\" or \"beginning\", not {other:?}")),
        };
        let follows = keys.parse("follow", values::boolean)?.unwrap_or(false);
        let hash_iterations = keys.parse("hash_iterations", values::number(1, limits::HASH_ITERATIONS))?;
        if follows && keys.value("tenant").is_some() {
            return Err("follow: takes in every tenant of Kill Bill, so it cannot go with `tenant`".into());
        }
        Ok(Self { from_beginning, follow: follows.then_some(Follow { hash_iterations }) })
    }
}

pub struct Outbox {
    /// Quoted, and safe in SQL.
    pub table: String,
}

impl Outbox {
    pub fn from_keys(keys: &Keys) -> Result<Self, String> {
        let table = keys.text("table")?.unwrap_or_else(|| "pushcart_outbox".into());
        let parts: Vec<_> = table.split('.').collect();
        let is_plain = |part: &&str| !part.is_empty() && part.chars().all(|c| c.is_alphanumeric() || "_-$".contains(c));
        if parts.len() > 2 || !parts.iter().all(is_plain) {
            return Err("table: must be `name` or `schema.name`, in letters, digits, `_`, `-` and `$`".into());
        }
        Ok(Self { table: format!("\"{}\"", parts.join("\".\"")) })
    }
}

pub struct Nats {
    pub stream: String,
    pub subject: Option<String>,
    pub consumer: String,
    pub credentials_file: Option<PathBuf>,
    pub tls: TlsFiles,
}

impl Nats {
    pub fn from_keys(keys: &Keys) -> Result<Self, String> {
        let stream = keys.required("stream")?;
        let consumer = keys.text("consumer")?.unwrap_or(format!("pushcart-{}", keys.required("name")?));
        for (key, name) in [("stream", &stream), ("consumer", &consumer)] {
            if name.contains(|c: char| c.is_whitespace() || ".*>/\\".contains(c)) {
                return Err(format!("{key}: must not hold spaces, `.`, `*`, `>` or slashes"));
            }
        }
        let (subject, credentials_file) = (keys.text("subject")?, keys.file("credentials_file")?);
        Ok(Self { stream, subject, consumer, credentials_file, tls: keys.tls()? })
    }
}

#[derive(Clone)]
pub struct RabbitMq {
    pub queue: String,
    pub prefetch: u16,
    pub tls: TlsFiles,
}

impl RabbitMq {
    pub fn from_keys(keys: &Keys) -> Result<Self, String> {
        let queue = keys.required("queue")?;
        limits::check_name("queue", &queue).map_err(|error| error.detail)?;
        let prefetch = keys.parse("prefetch", values::number(1, u16::MAX))?.unwrap_or(DEFAULT_PREFETCH);
        Ok(Self { queue, prefetch, tls: keys.tls()? })
    }
}
