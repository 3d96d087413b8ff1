//! What a kind of source must provide, and the pieces that several kinds share.

use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use async_trait::async_trait;
use futures_util::{Stream, StreamExt};
use serde::{Serialize, de::DeserializeOwned};
use tokio::time::{Instant, timeout, timeout_at};

use crate::config::sources::Address;
use crate::model::limits;
use crate::services::publish::BusMessage;
pub use crate::store::source::Stored;
use crate::telemetry::logs::printable;

pub const BATCH_MESSAGES: usize = limits::EVENTS_PER_REQUEST;
pub const BATCH_BYTES: usize = limits::SOURCE_BATCH_BYTES;
/// How long a read waits on an idle bus. For a table, it is the time between polls.
pub const IDLE_WAIT: Duration = Duration::from_millis(200);
/// A table's rows are counted up to here. A longer backlog is estimated from its ids.
pub const EXACT_LAG: i64 = 10_000;
/// How long a batch from a broker waits for more messages after its first.
const LINGER: Duration = Duration::from_millis(10);
const CALL_TIMEOUT: Duration = Duration::from_secs(20);

/// A kind's own settings.
#[async_trait]
pub trait Bus: Send + Sync {
    /// Connects, to go on from what is stored.
    async fn open(&self, address: &Address, stored: &Stored) -> Result<Box<dyn Reader>>;

    /// Connects and looks, but takes and changes nothing.
    async fn check(&self, address: &Address) -> Result<()>;

    /// Whether the bus may drop a message that was handed back too often.
    fn counts_deliveries(&self) -> bool {
        false
    }
}

/// A connection to a bus. After any failure of its own it is dropped, once a batch that was stored meanwhile is
/// acknowledged. The next must read again what was not stored.
#[async_trait]
pub trait Reader: Send {
    /// Where a new source begins, if a later connection would choose a later place. It is stored before anything is read.
    fn first_bookmark(&mut self) -> Result<Option<String>> {
        Ok(None)
    }

    /// The next messages in the bus's order, or none after [`IDLE_WAIT`].
    async fn read(&mut self) -> Result<Batch>;

    /// Whether [`Self::read`] may be called again before the last batch is acknowledged. It is of no use where the
    /// client library fetches ahead and a read costs no round trip.
    fn can_read_ahead(&self) -> bool {
        false
    }

    /// Tells the bus that the oldest batch which is not yet acknowledged is committed. Called once for each read.
    async fn acknowledge(&mut self) -> Result<()>;

    /// How many messages wait. While any do and none is read, the source counts as failing.
    async fn lag(&mut self) -> Result<u64>;

    /// What holds the reader up, if a new connection would not fix it. Asked after [`Self::lag`].
    fn obstacle(&self) -> Option<String> {
        None
    }
}

#[derive(Default)]
pub struct Batch {
    pub messages: Vec<BusMessage>,
    /// Stored in the transaction that stores the messages.
    pub bookmark: Option<String>,
    /// What the operator should know, such as messages that the bus has lost. Stored with the bookmark.
    pub warnings: Vec<String>,
    /// For a bus that takes a batch back when the connection ends: tells whether that is known to have happened.
    pub is_taken_back: Option<Box<dyn Fn() -> bool + Send + Sync>>,
}

impl Batch {
    /// Whether it is so large that more messages are likely to wait.
    pub fn suggests_backlog(&self) -> bool {
        self.messages.len() >= BATCH_MESSAGES / 2
    }

    pub fn is_empty(&self) -> bool {
        self.messages.is_empty() && self.bookmark.is_none() && self.warnings.is_empty()
    }
}

/// For a kind whose bookmarks are JSON.
pub fn read_bookmark<T: DeserializeOwned>(stored: &Stored) -> Result<Option<T>> {
    stored.bookmark.as_deref().map(serde_json::from_str).transpose().context("the stored position is damaged")
}

/// The bookmark of `cursor` if it differs from `stored`, which then becomes the same.
pub fn new_bookmark<T: Serialize + PartialEq + Clone>(cursor: &T, stored: &mut Option<T>) -> Result<Option<String>> {
    if stored.as_ref() == Some(cursor) {
        return Ok(None);
    }
    Ok(Some(serde_json::to_string(stored.insert(cursor.clone()))?))
}

/// Takes one batch from a broker's stream of messages.
pub async fn gather<T, E>(
    stream: &mut (impl Stream<Item = Result<T, E>> + Unpin),
    size: impl Fn(&T) -> usize,
) -> Result<Vec<T>>
where
    anyhow::Error: From<E>,
{
    let (mut taken, mut bytes) = (Vec::new(), 0);
    let mut deadline = Instant::now() + IDLE_WAIT;
    while taken.len() < BATCH_MESSAGES && bytes < BATCH_BYTES {
        // Unconstrained, or the runtime's fairness budget would end a batch while messages are ready.
        let Ok(next) = timeout_at(deadline, tokio::task::unconstrained(stream.next())).await else { break };
        let message = next.ok_or_else(|| anyhow!("the broker ended the subscription"))??;
        if taken.is_empty() {
            deadline = Instant::now() + LINGER;
        }
        bytes += size(&message);
        taken.push(message);
    }
    Ok(taken)
}

/// Bounds a call to a bus, which may have gone silent without closing the connection.
pub async fn with_timeout<T>(doing: &str, call: impl Future<Output = Result<T>>) -> Result<T> {
    timeout(CALL_TIMEOUT, call)
        .await
        .map_err(|_| anyhow!("no response within {} s while {doing}", CALL_TIMEOUT.as_secs()))?
}

/// An error with its causes, each once: many libraries repeat their cause in their own text.
pub fn describe(error: &anyhow::Error) -> String {
    let mut text = error.to_string();
    for cause in error.chain().skip(1).map(ToString::to_string) {
        if !text.contains(&cause) {
            text = format!("{text}: {cause}");
        }
    }
    printable(&text)
}
