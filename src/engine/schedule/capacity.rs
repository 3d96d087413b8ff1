//! The node's room for attempts, and how tenants share it.
//!
//! A slot is room for one attempt in flight. Slots and the memory for large bodies are each a [`Budget`].

use std::collections::BTreeMap;

use crate::engine::job::large_bytes;
use crate::fair::{Party, Shares};
use crate::model::{ShardId, limits::PAYLOAD_BYTES};

const LARGE_BODY_BYTES: usize = 72 << 20;
/// Jobs leased ahead of their slot.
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
    pub large_bytes: usize,
    pub unhealthy: bool,
}

impl Holding {
    /// Whether the change leaves room for others.
    pub fn frees_room_since(self, old: Self) -> bool {
        self.slots < old.slots
            || self.large_bytes < old.large_bytes
            || (old.slots > 0 && self.unhealthy != old.unhealthy)
    }
}

/// What one endpoint could use.
#[derive(Clone, Copy)]
pub struct Demand {
    pub slots: usize,
    pub ahead: usize,
    pub unhealthy: bool,
    /// It holds nothing, and is not known to be slow or down.
    pub first: bool,
}

pub struct Capacity {
    slots: Budget,
    large_bodies: Budget,
    ahead: Shares,
    unrecorded: BTreeMap<ShardId, Shares>,
}

impl Capacity {
    pub fn new(slots: usize) -> Self {
        Self {
            slots: Budget::new(slots, 2),
            large_bodies: Budget::new(LARGE_BODY_BYTES, PAYLOAD_BYTES),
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
        let jobs =
            if free > demand.slots { demand.slots + demand.ahead.min(self.ahead.available(party)) } else { free };
        match large_bytes(body_bytes) {
            0 => jobs,
            each => jobs
                .min(self.large_bodies.available(party, demand.unhealthy, if demand.first { each } else { 0 }) / each),
        }
    }

    pub fn replace(&mut self, party: Party, old: Holding, new: Holding) {
        self.slots.replace(party, (old.slots, old.unhealthy), (new.slots, new.unhealthy));
        self.large_bodies.replace(party, (old.large_bytes, old.unhealthy), (new.large_bytes, new.unhealthy));
        self.ahead.release(party, old.ahead.saturating_sub(new.ahead));
        self.ahead.take(party, new.ahead.saturating_sub(old.ahead));
    }

    #[cfg(test)]
    pub fn is_unused(&self) -> bool {
        let budgets = [&self.slots, &self.large_bodies].into_iter().flat_map(|b| [&b.whole, &b.healthy, &b.unhealthy]);
        budgets.chain([&self.ahead]).chain(self.unrecorded.values()).all(|shares| shares.total() == 0)
    }
}
