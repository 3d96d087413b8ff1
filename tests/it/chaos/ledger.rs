//! What was promised and what came, in about 30 bytes an event.

use std::{collections::HashMap, num::NonZeroU32};

/// Each tenant has one of each, and both get every event.
#[derive(Clone, Copy, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Endpoint {
    Plain,
    Ordered,
}

#[derive(Default)]
struct Entry {
    /// Part of the id that it was first seen with, in an answer or in a delivery.
    id: Option<u64>,
    /// By endpoint: how many first arrivals there had been with this event's.
    arrivals: [Option<NonZeroU32>; 2],
}

/// Events are numbered as they are made, so within an ordering key their numbers rise.
#[derive(Default)]
pub struct Ledger {
    entries: Vec<Entry>,
    /// The numbers that got a 202 or are in the outbox, by ordering key.
    promised: HashMap<u32, Vec<u32>>,
    pub accepted: usize,
    pub arrived: u32,
    /// Deliveries of accepted events that have not come.
    pub missing: usize,
    pub duplicates: usize,
    /// Sightings of an event under a second id: its idempotency key did not hold.
    pub second_ids: usize,
    /// Deliveries whose body was not what was published, or that passed the control plugin by.
    pub wrong_bodies: usize,
    pub failed_requests: usize,
    is_accepted: Vec<bool>,
}

impl Ledger {
    pub fn next_number(&mut self) -> u32 {
        self.entries.push(Entry::default());
        self.is_accepted.push(false);
        (self.entries.len() - 1).try_into().unwrap()
    }

    /// An outbox tells no id.
    pub fn accept(&mut self, number: u32, key: u32, id: Option<&str>) {
        if let Some(id) = id {
            self.sight(number, id);
        }
        self.missing += self.entries[number as usize].arrivals.iter().filter(|arrival| arrival.is_none()).count();
        self.is_accepted[number as usize] = true;
        self.promised.entry(key).or_default().push(number);
        self.accepted += 1;
    }

    pub fn arrive(&mut self, number: u32, endpoint: Endpoint, id: &str) {
        let place = NonZeroU32::new(self.arrived + 1);
        match &mut self.sight(number, id).arrivals[endpoint as usize] {
            Some(_) => self.duplicates += 1,
            first => {
                *first = place;
                self.arrived += 1;
                self.missing -= usize::from(self.is_accepted[number as usize]);
            }
        }
    }

    fn sight(&mut self, number: u32, id: &str) -> &mut Entry {
        let (entry, id) = (&mut self.entries[number as usize], uuid::Uuid::parse_str(id).unwrap().as_u64_pair().1);
        self.second_ids += usize::from(*entry.id.get_or_insert(id) != id);
        entry
    }

    /// Accepted events that first came to the ordered endpoint before the one ahead of them in their key.
    pub fn out_of_order(&self) -> usize {
        let place = |number: u32| self.entries[number as usize].arrivals[Endpoint::Ordered as usize];
        let overtook =
            |pair: &&[u32]| place(pair[1]).is_some_and(|later| place(pair[0]).is_none_or(|ahead| later < ahead));
        self.promised.values().flat_map(|numbers| numbers.windows(2)).filter(overtook).count()
    }
}
