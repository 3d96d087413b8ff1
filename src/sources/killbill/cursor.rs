//! A cursor in a table whose ids commit out of order: the highest id seen, and the holes below it.

use serde::{Deserialize, Serialize};

use crate::model::Time;

/// How long a hole is kept whatever the database says. It covers writers that the database cannot show:
/// an insert that has its id but waits for a lock, or one on another server of a cluster.
const GRACE_SECONDS: i64 = 600;
/// With `auto_increment_increment` above 1 every row leaves a hole. Past this many, the older half lose their grace.
const MAX_HOLES_IN_GRACE: usize = 2_000;

/// The ids from the first to the last, both included.
pub type Span = (i64, i64);

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Cursor {
    pub highest: i64,
    /// The latest time at which a row that was seen had finished.
    pub latest: Option<Time>,
    /// In order of id, and so of age.
    holes: Vec<Hole>,
    /// The highest id that was seen before every row up to it was purged. Kept until the next row is seen.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub purged: Option<i64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Hole {
    span: Span,
    /// In Unix seconds.
    since: i64,
}

impl Cursor {
    /// Counts every id up to `highest` as seen.
    pub fn after(highest: i64) -> Self {
        Self { highest, ..Self::default() }
    }

    pub fn holes(&self) -> impl ExactSizeIterator<Item = Span> {
        self.holes.iter().map(|hole| hole.span)
    }

    pub fn has_passed(&self, id: i64) -> bool {
        id <= self.highest && self.hole_of(id).is_none()
    }

    pub fn see(&mut self, id: i64, finished: Option<Time>, now: Time) {
        self.latest = self.latest.max(finished);
        if id > self.highest {
            if id - 1 > self.highest {
                self.holes.push(Hole { span: (self.highest + 1, id - 1), since: now.timestamp() });
            }
            self.highest = id;
        } else if let Some(index) = self.hole_of(id) {
            let Hole { span: (first, last), since } = self.holes[index];
            let rest = [(first, id - 1), (id + 1, last)].into_iter().filter(|(first, last)| first <= last);
            self.holes.splice(index..=index, rest.map(|span| Hole { span, since }));
        }
    }

    /// The oldest holes, which may be closed once the database shows that nothing is on its way into them.
    pub fn closable(&self, now: Time) -> Vec<Span> {
        let aged = self.holes.iter().take_while(|hole| now.timestamp() - hole.since >= GRACE_SECONDS).count();
        let excess = if self.holes.len() > MAX_HOLES_IN_GRACE { self.holes.len() - MAX_HOLES_IN_GRACE / 2 } else { 0 };
        self.holes().take(aged.max(excess)).collect()
    }

    /// Closes the holes up to `last`, but for those that hold one of the sorted `occupied` ids.
    pub fn close(&mut self, last: i64, occupied: &[i64]) {
        self.holes.retain(|&Hole { span, .. }| {
            let next = occupied.get(occupied.partition_point(|id| *id < span.0));
            span.1 > last || next.is_some_and(|id| *id <= span.1)
        });
    }

    fn hole_of(&self, id: i64) -> Option<usize> {
        let index = self.holes.partition_point(|hole| hole.span.1 < id);
        self.holes.get(index).filter(|hole| hole.span.0 <= id).map(|_| index)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use chrono::TimeDelta;
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    const START: Time = Time::UNIX_EPOCH;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(4), ..ProptestConfig::default() })]

        #[test]
        fn it_has_passed_exactly_the_ids_that_it_saw(ids in prop::collection::vec(1..60i64, 0..60)) {
            let mut cursor = Cursor::default();
            ids.iter().for_each(|id| cursor.see(*id, None, START));
            let passed: BTreeSet<_> = (1..70).filter(|id| cursor.has_passed(*id)).collect();
            prop_assert_eq!(passed, ids.into_iter().collect::<BTreeSet<_>>());
        }
    }

    #[test]
    fn a_hole_is_closed_only_when_it_is_old_and_empty() {
        let mut cursor = Cursor::default();
        cursor.see(2, None, START);
        cursor.see(6, None, START);
        cursor.see(8, None, START + TimeDelta::minutes(5));
        assert_eq!(cursor.closable(START + TimeDelta::minutes(9)), []);
        assert_eq!(cursor.closable(START + TimeDelta::minutes(10)), [(1, 1), (3, 5)]);
        cursor.close(5, &[4]);
        assert_eq!(cursor.holes().collect::<Vec<_>>(), [(3, 5), (7, 7)]);
    }

    #[test]
    fn excess_holes_are_closable_early_except_the_newest() {
        let mut cursor = Cursor::default();
        (1..=3_000).for_each(|row| cursor.see(row * 2, None, START));
        assert_eq!(cursor.closable(START).len(), 2_000);
    }
}
