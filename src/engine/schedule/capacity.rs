//! The node's room for attempts, and how tenants share it.
//!
//! A slot is room for one attempt in flight. Slots, the memory for large bodies and that for batches are each a [`Budget`].

use std::collections::BTreeMap;

use crate::engine::job::{BATCH_ENTRY_BYTES, memory_bytes};
use crate::fair::{Party, Shares};
use crate::model::{ShardId, limits::PAYLOAD_BYTES};

const LARGE_BODY_BYTES: usize = 72 << 20;
const BATCH_MEMORY_BYTES: usize = 96 << 20;
/// What an endpoint's first batch may take, and what must be left to its tenant for a batch to wait.
const SMALL_BATCH_BYTES: usize = 256 << 10;
/// Requests leased ahead of their slot.
const MAX_AHEAD: usize = 12_000;
/// Attempts and released leases that wait to be written to one shard. A tenant that has its share of them gets no new jobs.
const MAX_UNRECORDED: usize = 12_000;

/// Healthy endpoints share one third, and unproven or slow ones a second. An endpoint that begins to hang takes what it
/// holds from the first to the second, however full that is. An endpoint's first attempt needs room in neither, so it
/// waits only when the whole is used up.
struct Budget {
    whole: Shares,
    healthy: Shares,
    unhealthy: Shares,
}

impl Budget {
    fn new(capacity: usize, allowance: usize) -> Self {
        let third = || Shares::new(capacity / 3, allowance);
        Self { whole: Shares::new(capacity, allowance), healthy: third(), unhealthy: third() }
    }

    fn part(&self, unhealthy: bool) -> &Shares {
        if unhealthy { &self.unhealthy } else { &self.healthy }
    }

    fn available(&self, party: Party, unhealthy: bool, first: usize) -> usize {
        self.part(unhealthy).available(party).max(first).min(self.whole.available(party))
    }

    fn replace(&mut self, party: Party, old: (usize, bool), new: (usize, bool)) {
        if old != new {
            (if old.1 { &mut self.unhealthy } else { &mut self.healthy }).release(party, old.0);
            (if new.1 { &mut self.unhealthy } else { &mut self.healthy }).take(party, new.0);
            self.whole.release(party, old.0);
            self.whole.take(party, new.0);
        }
    }
}

/// What one endpoint holds.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Holding {
    pub slots: usize,
    pub ahead: usize,
    pub memory_bytes: usize,
    pub is_batched: bool,
    pub unhealthy: bool,
}

impl Holding {
    /// What it has of the memory for batches, or of the other.
    fn memory(self, of_batches: bool) -> (usize, bool) {
        (if self.is_batched == of_batches { self.memory_bytes } else { 0 }, self.unhealthy)
    }

    /// Whether the change leaves room for others.
    pub fn frees_room_since(self, old: Self) -> bool {
        self.slots < old.slots
            || self.memory_bytes < old.memory_bytes
            || (old.slots > 0 && self.unhealthy != old.unhealthy)
    }
}

/// What one endpoint could use, in requests.
#[derive(Clone, Copy)]
pub struct Demand {
    pub slots: usize,
    pub ahead: usize,
    pub unhealthy: bool,
    /// It holds nothing, and is not known to be slow or down.
    pub first: bool,
    pub batch: Option<BatchDemand>,
}

#[derive(Clone, Copy)]
pub struct BatchDemand {
    pub max_events: usize,
    /// The jobs that have not started, and the requests that it holds for them.
    pub jobs: usize,
    pub requests: usize,
}

impl Demand {
    /// How many more jobs there is room for with this many more requests.
    pub fn jobs_with(self, requests: usize) -> usize {
        self.batch.map_or(requests, |batch| ((batch.requests + requests) * batch.max_events).saturating_sub(batch.jobs))
    }
}

pub struct Capacity {
    slots: Budget,
    large_bodies: Budget,
    batches: Budget,
    ahead: Shares,
    unrecorded: BTreeMap<ShardId, Shares>,
}

impl Capacity {
    pub fn new(slots: usize) -> Self {
        Self {
            slots: Budget::new(slots, 2),
            large_bodies: Budget::new(LARGE_BODY_BYTES, PAYLOAD_BYTES),
            batches: Budget::new(BATCH_MEMORY_BYTES, PAYLOAD_BYTES + BATCH_ENTRY_BYTES),
            ahead: Shares::new(MAX_AHEAD, 16),
            unrecorded: BTreeMap::new(),
        }
    }

    pub fn slots(&self) -> usize {
        self.slots.whole.capacity()
    }

    pub fn unrecorded(&mut self, shard: ShardId) -> &mut Shares {
        self.unrecorded.entry(shard).or_insert_with(|| Shares::new(MAX_UNRECORDED, 16))
    }

    pub fn all_unrecorded(&self) -> usize {
        self.unrecorded.values().map(Shares::total).sum()
    }

    /// Whether no endpoint of this kind could get anything, unless it is for a first attempt.
    pub fn is_full(&self, unhealthy: bool) -> bool {
        self.slots.whole.is_full() || (unhealthy && self.slots.unhealthy.is_full())
    }

    pub fn free_slots(&self, party: Party, demand: Demand) -> usize {
        self.slots.available(party, demand.unhealthy, demand.first.into())
    }

    /// How many more jobs the endpoint may take on, with bodies of up to this size.
    pub fn jobs_allowed(&self, shard: Option<ShardId>, party: Party, demand: Demand, body_bytes: usize) -> usize {
        if shard.and_then(|shard| self.unrecorded.get(&shard)).is_some_and(|shares| shares.available(party) == 0) {
            return 0;
        }
        let free = self.free_slots(party, demand);
        // Jobs leased ahead would let an endpoint keep its slots for ever, so there are none while slots are short.
        let requests =
            if free > demand.slots { demand.slots + demand.ahead.min(self.ahead.available(party)) } else { free };
        let (jobs, each) = (demand.jobs_with(requests), memory_bytes(demand.batch.is_some(), body_bytes));
        if each == 0 {
            return jobs;
        }
        let (memory, first) = match demand.batch {
            Some(_) => (&self.batches, each.max(SMALL_BATCH_BYTES)),
            None => (&self.large_bodies, each),
        };
        jobs.min(memory.available(party, demand.unhealthy, if demand.first { first } else { 0 }) / each)
    }

    /// What a batch that is about to start may add to itself.
    pub fn free_batch_bytes(&self, party: Party, unhealthy: bool) -> usize {
        self.batches.available(party, unhealthy, SMALL_BATCH_BYTES)
    }

    /// A batch that waits must not take the last of the memory, or other endpoints' deliveries would wait for it.
    pub fn lets_batch_wait(&self, party: Party, unhealthy: bool) -> bool {
        self.batches.available(party, unhealthy, 0) >= SMALL_BATCH_BYTES
    }

    pub fn replace(&mut self, party: Party, old: Holding, new: Holding) {
        self.slots.replace(party, (old.slots, old.unhealthy), (new.slots, new.unhealthy));
        self.large_bodies.replace(party, old.memory(false), new.memory(false));
        self.batches.replace(party, old.memory(true), new.memory(true));
        self.ahead.release(party, old.ahead.saturating_sub(new.ahead));
        self.ahead.take(party, new.ahead.saturating_sub(old.ahead));
    }

    #[cfg(test)]
    pub fn is_unused(&self) -> bool {
        let budgets = [&self.slots, &self.large_bodies, &self.batches]
            .into_iter()
            .flat_map(|b| [&b.whole, &b.healthy, &b.unhealthy]);
        budgets.chain([&self.ahead]).chain(self.unrecorded.values()).all(|shares| shares.total() == 0)
    }
}
