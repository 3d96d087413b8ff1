//! Keeps Pushcart's tenants as a Kill Bill's are, by comparing its checksums with those of what was taken.
//!
//! Both sides come from their databases each time. So a new reader goes on where the last one was, and the next
//! comparison corrects what a reader wrote after it lost its lease.

use std::{collections::HashMap, time::Duration};

use anyhow::{Context, Result};
use futures_util::future::try_join_all;
use tokio::time::Instant;

use super::Database;
use super::tenants::{PAGE, TenantTables};
use crate::config::sources::{Address, Follow};
use crate::sources::{Source, with_timeout};
use crate::store::followed;

/// While no events come.
const COMPARE_EVERY: Duration = Duration::from_millis(500);
/// The cause of a refusal may pass with no change in Kill Bill, such as another tenant that had the apiKey.
const RETRY_EVERY: Duration = Duration::from_secs(5);
/// How many tenants are taken in at once, and how many refused ones are tried again each time.
const GROUP: usize = 16;
/// Below every `record_id`.
const START: i64 = -1;

pub struct Follower<'a> {
    source: &'a Source,
    settings: Follow,
    tables: TenantTables,
    /// `None` before the first comparison.
    compared_at: Option<Instant>,
    retried_at: Instant,
    last_retried: i64,
}

/// For `doctor`.
pub async fn check(address: &Address, settings: Follow) -> Result<()> {
    let mut tables = TenantTables::new(Database::connect(address).await?, settings);
    tables.sum_of_checksums().await?;
    tables.refuse_hidden_rows().await
}

impl<'a> Follower<'a> {
    /// `None` for a source that does not follow.
    pub async fn open(source: &'a Source) -> Result<Option<Self>> {
        let Some(settings) = source.settings.follow() else { return Ok(None) };
        followed::mark_starting_if_new(&mut *source.db.conn().await?, &source.settings.name).await?;
        let database = with_timeout("connecting", Database::connect(&source.settings.address)).await?;
        let tables = TenantTables::new(database, settings);
        Ok(Some(Self { source, settings, tables, compared_at: None, retried_at: Instant::now(), last_retried: START }))
    }

    /// Call it between reading a batch and storing it. If that has events, all that was committed before is taken in.
    pub async fn catch_up(&mut self, has_events: bool) -> Result<()> {
        if !has_events && self.compared_at.is_some_and(|at| at.elapsed() < COMPARE_EVERY) {
            return Ok(());
        }
        with_timeout("reading tenants", self.tables.refuse_hidden_rows()).await?;
        if self.compared_at.replace(Instant::now()).is_none() {
            // The settings may have changed, and events must not pass a callback that they now allow.
            while self.retry_refused().await? {}
        } else if self.retried_at.elapsed() > RETRY_EVERY {
            self.retry_refused().await?;
        }
        let theirs = with_timeout("reading tenants", self.tables.sum_of_checksums()).await?;
        let Source { db, settings, .. } = self.source;
        let ours = followed::sum_of_checksums(&mut *db.conn().await?, &settings.name).await?;
        if theirs == ours { Ok(()) } else { self.take_changed().await }
    }

    async fn take_changed(&mut self) -> Result<()> {
        let (Source { db, settings, .. }, mut after) = (self.source, START);
        while after < i64::MAX {
            let theirs = with_timeout("reading tenants", self.tables.checksums(after)).await?;
            let last = theirs.get(PAGE - 1).map_or(i64::MAX, |(record, _)| *record);
            let ours = followed::checksums(&mut *db.conn().await?, &settings.name, after, last).await?;
            let mut ours: HashMap<i64, i64> = ours.into_iter().collect();
            let changed = theirs.into_iter().filter(|(record, checksum)| ours.remove(record) != Some(*checksum));
            let changed: Vec<i64> = changed.map(|(record, _)| record).collect();
            for group in changed.chunks(GROUP) {
                self.take(group).await?;
            }
            // Kill Bill has no way to delete a tenant. One whose row is gone all the same keeps its place here.
            if !ours.is_empty() {
                followed::delete(&mut *db.conn().await?, &settings.name, &Vec::from_iter(ours.into_keys())).await?;
            }
            after = last;
        }
        Ok(())
    }

    /// Tries the next group, and returns whether more may follow it.
    async fn retry_refused(&mut self) -> Result<bool> {
        let Source { db, settings, .. } = self.source;
        let group = followed::with_refusals(&mut *db.conn().await?, &settings.name, self.last_retried, GROUP).await?;
        self.take(&group).await?;
        (self.retried_at, self.last_retried) = (Instant::now(), group.get(GROUP - 1).copied().unwrap_or(START));
        Ok(group.len() == GROUP)
    }

    async fn take(&mut self, records: &[i64]) -> Result<()> {
        let mut snapshots = Vec::new();
        for &record in records {
            snapshots.extend(with_timeout("reading tenants", self.tables.snapshot(record)).await?);
        }
        let (Source { tenants, settings, .. }, follow) = (self.source, self.settings);
        let taking: Vec<_> = snapshots.iter().map(|snapshot| tenants.take(&settings.name, follow, snapshot)).collect();
        try_join_all(taking).await.map(drop).context("cannot take in a tenant")
    }
}
