//! Many small requests, one commit. A writer takes what is waiting, tenants in rotation, so batches grow with the
//! load and no timer adds delay.

use std::{pin::pin, sync::Arc, time::Duration};

use parking_lot::Mutex;
use tokio::sync::{Notify, oneshot};
use tokio::time::{Instant, timeout};

use super::commit::{self, Via, Written};
use super::{Enqueuer, MAX_WAIT, Receipt, accepted::Accepted, stale_tenant};
use crate::engine::progress::{CHECK_EVERY, Progress};
use crate::fair::{Party, Rotation, Served, Shares};
use crate::model::{Error, ErrorKind, Result, ShardId, TenantId};
use crate::store::{LOCKED, queue::BusyOrderLocks};

/// The second writes while the first waits for the disk.
pub const WRITERS: usize = 2;
/// The other writer takes a batch once a commit has run this long, or this many requests wait. Two smaller batches cost
/// more than one of both.
const HEAD_START: Duration = Duration::from_millis(4);
const OVERLAP_REQUESTS: usize = 16;
/// In rows, each of which counts once more for so many bytes.
const BATCH_WEIGHT: usize = 6000;
const BYTES_PER_ROW: usize = 512;

pub enum Reply {
    Done(Result<Vec<Receipt>>),
    /// The request is too large for a batch, or may be what held its batch up. Nothing of it is stored.
    WriteSeparately(Vec<Accepted>),
}

struct Request {
    events: Vec<Accepted>,
    weight: usize,
    since: Instant,
    sender: oneshot::Sender<Reply>,
}

impl Request {
    fn reply(self, result: Result<Vec<Receipt>>) {
        // A publisher that has hung up needs no reply, and its events stand.
        self.sender.send(Reply::Done(result)).ok();
    }

    fn write_separately(self) {
        self.sender.send(Reply::WriteSeparately(self.events)).ok();
    }

    fn needs_order_locks(&self) -> impl Iterator<Item = TenantId> {
        let is_ordered = |accepted: &&Accepted| accepted.targets().any(|endpoint| endpoint.settings.ordered);
        self.events.iter().filter(is_ordered).map(|accepted| accepted.tenant.id)
    }
}

/// Of one shard.
#[derive(Default)]
pub struct GroupCommit {
    waiting: Mutex<Rotation<Request>>,
    arrived: Notify,
    /// Held by the writer that takes the next batch.
    next_writer: tokio::sync::Mutex<()>,
    busy_locks: BusyOrderLocks,
    pub progress: Progress,
}

impl GroupCommit {
    pub async fn submit(&self, party: Party, events: Vec<Accepted>) -> Reply {
        let weight = events.iter().map(|accepted| accepted.rows() + accepted.event.body.len() / BYTES_PER_ROW).sum();
        if weight > BATCH_WEIGHT / 2 {
            return Reply::WriteSeparately(events);
        }
        let (sender, receiver) = oneshot::channel();
        self.waiting.lock().push(party, Request { events, weight, since: Instant::now(), sender });
        self.arrived.notify_one();
        let interrupted =
            |_| Reply::Done(Err(Error::unavailable("interrupted", "the write was interrupted; try again")));
        receiver.await.unwrap_or_else(interrupted)
    }

    async fn until_many_wait(&self) {
        while !self.waiting.lock().has_at_least(OVERLAP_REQUESTS) {
            self.arrived.notified().await;
        }
    }

    /// Empty if nothing came for a while.
    async fn next_batch(&self) -> Vec<Request> {
        while self.waiting.lock().is_empty() {
            if timeout(CHECK_EVERY, self.arrived.notified()).await.is_err() {
                break;
            }
        }
        let (mut batch, mut room) = (Vec::new(), Shares::new(BATCH_WEIGHT, 0));
        self.waiting.lock().serve(|party, request| {
            if request.since.elapsed() > MAX_WAIT {
                let cause = "more events are waiting than the database can take; try again shortly";
                request.reply(Err(Error::overloaded(cause)));
            } else if room.is_full() {
                return Served::Stop(request);
            } else if room.held_by(party) > 0 && request.weight > room.available(party) {
                return Served::Blocked(request);
            } else {
                room.take(party, request.weight);
                batch.push(request);
            }
            Served::Done
        });
        batch
    }
}

impl Enqueuer {
    pub async fn run_writer(self: Arc<Self>, shard: ShardId) -> Result<()> {
        let group = &self.groups[shard];
        loop {
            let next_writer = group.next_writer.lock().await;
            let mut storing = pin!(self.store_all(shard, group.next_batch().await));
            tokio::select! {
                () = &mut storing => continue,
                _ = timeout(HEAD_START, group.until_many_wait()) => drop(next_writer),
            }
            storing.await;
        }
    }

    async fn store_all(&self, shard: ShardId, mut batch: Vec<Request>) {
        let group = &self.groups[shard];
        if batch.is_empty() {
            group.progress.idle();
        }
        loop {
            let would_wait =
                |request: &mut Request| request.needs_order_locks().any(|id| group.busy_locks.contains(id));
            batch.extract_if(.., would_wait).for_each(Request::write_separately);
            if batch.is_empty() {
                break;
            }
            batch = self.store_batch(shard, batch).await;
        }
        group.progress.probe_if_failing(&self.db.of_shard(shard)).await;
    }

    /// Replies to the requests that it can, and returns the others to write again. One request's error never fails another.
    async fn store_batch(&self, shard: ShardId, batch: Vec<Request>) -> Vec<Request> {
        let events: Vec<_> = batch.iter().flat_map(|request| &request.events).collect();
        let written = self.commit(Via::Writer(shard), &events).await;
        self.note_progress(shard, &written);
        let mut again = Vec::new();
        match written {
            Ok(Written::Committed(receipts)) => {
                for (request, result) in split_receipts(batch, receipts) {
                    request.reply(result);
                }
            }
            Ok(Written::Conflicting(receipts)) => {
                // Only the first is certain: a later conflict may be with a key of that request, which is now not stored.
                let mut refused = false;
                for (request, result) in split_receipts(batch, receipts) {
                    match result {
                        Ok(_) => again.push(request),
                        Err(_) if std::mem::replace(&mut refused, true) => request.write_separately(),
                        conflict => request.reply(conflict),
                    }
                }
            }
            Ok(Written::Outdated(tenants)) => {
                for request in batch {
                    if request.events.iter().any(|accepted| tenants.contains(&accepted.tenant.id)) {
                        request.reply(Err(stale_tenant()));
                    } else {
                        again.push(request);
                    }
                }
            }
            Err(error) if error.kind == ErrorKind::Internal || error.code == LOCKED => {
                let ordered = batch.iter().flat_map(Request::needs_order_locks).collect();
                if error.code == LOCKED
                    && self.groups[shard].busy_locks.find_among(&self.db.of_shard(shard), ordered).await
                {
                    return batch;
                }
                tracing::debug!(%error, "a batch of events failed; its requests are written one by one");
                batch.into_iter().for_each(Request::write_separately);
            }
            Err(error) => batch.into_iter().for_each(|request| request.reply(Err(error.clone()))),
        }
        again
    }
}

fn split_receipts(
    batch: Vec<Request>,
    receipts: Vec<Result<Receipt>>,
) -> impl Iterator<Item = (Request, Result<Vec<Receipt>>)> {
    let mut receipts = receipts.into_iter();
    batch.into_iter().map(move |request| {
        let own = receipts.by_ref().take(request.events.len()).collect();
        (request, commit::request_result(own))
    })
}
