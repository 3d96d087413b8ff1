//! Tails the history of Kill Bill's external bus, with SELECT rights only.

mod cursor;
mod database;
mod follow;
mod history;
pub mod tenants;

use anyhow::Result;
use async_trait::async_trait;

pub use self::database::{Database, Row};
pub(super) use self::follow::Follower;
use self::{cursor::Cursor, history::Entry};
use super::bus::{BATCH_MESSAGES, Batch, Bus, IDLE_WAIT, Reader, Stored, new_bookmark, read_bookmark};
use crate::config::sources::{Address, KillBill};
use crate::model::clock;
use crate::services::publish::BusMessage;

/// With this many holes that cannot be closed, no new row is read.
const MAX_HOLES: usize = 20_000;

#[async_trait]
impl Bus for KillBill {
    async fn open(&self, address: &Address, stored: &Stored) -> Result<Box<dyn Reader>> {
        let mut database = Database::connect(address).await?;
        history::refuse_hidden_rows(&mut database).await?;
        let stored: Option<Cursor> = read_bookmark(stored)?;
        let cursor = match &stored {
            Some(cursor) => cursor.clone(),
            None if self.from_beginning => Cursor::default(),
            None => cursor_up_to(&mut database, i64::MAX).await?,
        };
        Ok(Box::new(Tail { database, cursor, stored, closing: None, idle: false, saw_purge: false }))
    }

    async fn check(&self, address: &Address) -> Result<()> {
        history::check(&mut Database::connect(address).await?).await?;
        let Some(settings) = self.follow else { return Ok(()) };
        follow::check(address, settings).await
    }
}

/// Starts with the holes among the last rows, since those may be commits that are still to come.
async fn cursor_up_to(database: &mut Database, id: i64) -> Result<Cursor> {
    let last = history::last(database, id, BATCH_MESSAGES).await?;
    let mut cursor = Cursor::after(last.get(BATCH_MESSAGES - 1).map_or(0, |oldest| oldest.id));
    for entry in last.iter().rev() {
        cursor.see(entry.id, entry.finished, clock::now());
    }
    Ok(cursor)
}

struct Tail {
    database: Database,
    cursor: Cursor,
    /// As the last bookmark has it.
    stored: Option<Cursor>,
    closing: Option<Closing>,
    idle: bool,
    /// Whether this connection had read every row when it saw the table emptied.
    saw_purge: bool,
}

/// On PostgreSQL, the holes up to `last` can be filled only by transactions below `horizon`.
#[derive(Clone, Copy)]
struct Closing {
    last: i64,
    horizon: i64,
}

impl Tail {
    /// After a TRUNCATE or a restore, ids that were passed are used again, and would never be read.
    async fn follow_reset(&mut self) -> Result<()> {
        if self.cursor.highest == 0 {
            return Ok(());
        }
        let top = history::last(&mut self.database, self.cursor.highest, 1).await?.pop();
        let restart = match (top, self.cursor.latest) {
            (None, _) => {
                let purged = Some(self.cursor.highest);
                (self.cursor, self.closing, self.saw_purge) = (Cursor::default(), None, self.idle);
                self.cursor.purged = purged;
                return Ok(());
            }
            (Some(top), Some(latest)) if self.cursor.has_passed(top.id) && top.finished > Some(latest) => {
                let first = history::first_finished_since(&mut self.database, latest).await?;
                tracing::warn!(passed = self.cursor.highest, first, "Kill Bill's history reuses ids; going back");
                (first - 1).max(0)
            }
            _ => return Ok(()),
        };
        (self.cursor, self.closing) = (cursor_up_to(&mut self.database, restart).await?, None);
        Ok(())
    }

    /// The warning, if the ids between the position and `next` were purged unread.
    ///
    /// A rollback leaves the older rows in place, and a purge takes the oldest first. So a gap with no row below it
    /// counts as purged, unless this connection saw the table emptied before the gap came about.
    async fn find_purge(&mut self, next: i64) -> Result<Option<String>> {
        let (purged, saw_purge) = (self.cursor.purged.take(), std::mem::take(&mut self.saw_purge));
        let passed = purged.unwrap_or(self.cursor.highest);
        let is_purged = passed > 0
            && next - 1 > passed
            && !saw_purge
            && history::last(&mut self.database, passed, 1).await?.is_empty()
            && next - passed > history::id_step(&mut self.database).await?;
        let ids = || format!("record_id {} to {}", passed + 1, next - 1);
        Ok(is_purged.then(|| format!("Kill Bill's history was purged ahead of the position: {} were not read", ids())))
    }

    /// Forgets holes that no transaction can fill any more.
    async fn close_holes(&mut self) -> Result<()> {
        let Some(&(_, mut last)) = self.cursor.closable(clock::now()).last() else { return Ok(()) };
        if let Database::Postgres(_) = self.database {
            let closing = match self.closing.take() {
                Some(closing) => closing,
                None => Closing { last, horizon: history::next_transaction(&mut self.database).await? },
            };
            if history::oldest_open_transaction(&mut self.database).await? < closing.horizon {
                self.closing = Some(closing);
                return Ok(());
            }
            last = closing.last;
        }
        let spans: Vec<_> = self.cursor.holes().take_while(|span| span.1 <= last).collect();
        if !spans.is_empty() {
            let occupied = history::occupied(&mut self.database, &spans).await?;
            // A full result says nothing about the ids after its last.
            self.cursor.close(occupied.get(BATCH_MESSAGES - 1).copied().unwrap_or(last), &occupied);
        }
        Ok(())
    }

    fn is_full(&self) -> bool {
        self.cursor.holes().len() >= MAX_HOLES
    }
}

#[async_trait]
impl Reader for Tail {
    fn first_bookmark(&mut self) -> Result<Option<String>> {
        new_bookmark(&self.cursor, &mut self.stored)
    }

    async fn read(&mut self) -> Result<Batch> {
        if self.idle {
            tokio::time::sleep(IDLE_WAIT).await;
        }
        history::refuse_hidden_rows(&mut self.database).await?;
        let purged_before = self.cursor.purged;
        self.follow_reset().await?;
        self.close_holes().await?;

        let new = (!self.is_full()).then_some((self.cursor.highest.saturating_add(1), i64::MAX));
        let spans: Vec<_> = self.cursor.holes().chain(new).collect();
        let entries = history::within(&mut self.database, &spans).await?;
        self.idle = entries.is_empty();

        let (mut batch, now) = (Batch::default(), clock::now());
        if let Some(next) = entries.iter().find(|entry| entry.id > self.cursor.highest) {
            // A purge that is found in the same poll as the next row may have taken rows that came in between.
            self.saw_purge &= purged_before.is_some();
            batch.warnings.extend(self.find_purge(next.id).await?);
        }
        for entry in entries {
            self.cursor.see(entry.id, entry.finished, now);
            if is_for_a_tenant(&entry) {
                batch.messages.push(BusMessage { position: Some(entry.id.to_string()), body: entry.json.into() });
            }
        }
        batch.bookmark = new_bookmark(&self.cursor, &mut self.stored)?;
        Ok(batch)
    }

    fn can_read_ahead(&self) -> bool {
        true
    }

    /// The bookmark is all there is to it.
    async fn acknowledge(&mut self) -> Result<()> {
        Ok(())
    }

    async fn lag(&mut self) -> Result<u64> {
        Ok(history::count_after(&mut self.database, self.cursor.highest).await?.max(0).unsigned_abs())
    }

    fn obstacle(&self) -> Option<String> {
        self.is_full()
            .then(|| format!("{MAX_HOLES} gaps in the ids wait for an open transaction in Kill Bill's database to end"))
    }
}

/// FAILED means only that a subscriber in Kill Bill threw. A REAPED row is followed by a copy.
fn is_for_a_tenant(entry: &Entry) -> bool {
    const BROADCAST: &str = "BROADCAST_SERVICE";
    let is_broadcast = entry.json.contains(BROADCAST)
        && serde_json::from_str::<serde_json::Value>(&entry.json)
            .is_ok_and(|event| event["eventType"] == BROADCAST && event["tenantId"].is_null());
    matches!(entry.state.as_str(), "PROCESSED" | "FAILED") && !is_broadcast
}
