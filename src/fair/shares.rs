//! How much of a resource each party holds, and how much more it may take.
//!
//! The last quarter is kept for parties that hold less than a small allowance. Of the rest, a party may hold twice what
//! it leaves free. So one alone gets half of the whole, and several that want all they can get converge on equal parts.

use std::collections::HashMap;

use super::Party;

pub struct Shares {
    capacity: usize,
    allowance: usize,
    total: usize,
    held: HashMap<Party, usize>,
}

impl Shares {
    /// `allowance` is what a party may hold whatever others do, while anything is free.
    pub fn new(capacity: usize, allowance: usize) -> Self {
        Self { capacity, allowance: allowance.min(capacity.div_ceil(2)), total: 0, held: HashMap::new() }
    }

    pub fn capacity(&self) -> usize {
        self.capacity
    }

    pub fn total(&self) -> usize {
        self.total
    }

    pub fn is_full(&self) -> bool {
        self.total >= self.capacity
    }

    pub fn held_by(&self, party: Party) -> usize {
        self.held.get(&party).copied().unwrap_or(0)
    }

    /// The most that the party may take now.
    pub fn available(&self, party: Party) -> usize {
        let held = self.held_by(party);
        let within_allowance = self.allowance.saturating_sub(held).min(self.capacity.saturating_sub(self.total));
        let common_free = (self.capacity - self.capacity / 4).saturating_sub(self.total);
        let common = ((2 * common_free).saturating_sub(held) / 3).min((self.capacity / 2).saturating_sub(held));
        within_allowance.max(common)
    }

    /// Also beyond what is available, for work that exists already. Nobody gets more until there is room again.
    pub fn take(&mut self, party: Party, amount: usize) {
        if amount > 0 {
            self.total += amount;
            *self.held.entry(party).or_default() += amount;
        }
    }

    pub fn release(&mut self, party: Party, amount: usize) {
        if amount > 0
            && let Some(held) = self.held.get_mut(&party)
        {
            self.total -= amount;
            *held -= amount;
            if *held == 0 {
                self.held.remove(&party);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;
    use crate::model::ids::TenantId;

    fn party(number: usize) -> Party {
        TenantId(uuid::Uuid::from_u128(number as u128)).into()
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn nobody_holds_over_half_and_a_newcomer_gets_its_allowance(
            steps in prop::collection::vec((0..15_usize, 1..300_usize, prop::bool::weighted(0.8)), 0..300)
        ) {
            let mut shares = Shares::new(256, 4);
            for (number, amount, takes) in steps {
                let party = party(number);
                match takes {
                    true => shares.take(party, amount.min(shares.available(party))),
                    false => shares.release(party, amount.min(shares.held_by(party))),
                }
                prop_assert!(shares.held_by(party) <= 128);
                prop_assert!(shares.available(Party::Admin) >= 4);
            }
        }

        #[test]
        fn those_who_want_all_converge_on_equal_parts(parties in 2..12_usize, head_start in 0..1000_usize) {
            let mut shares = Shares::new(1000, 1);
            shares.take(party(0), head_start.min(shares.available(party(0))));
            for party in (0..parties).map(party).cycle().take(parties * 200) {
                shares.release(party, shares.held_by(party).div_ceil(4));
                shares.take(party, shares.available(party));
            }
            let held: Vec<_> = (0..parties).map(|number| shares.held_by(party(number))).collect();
            prop_assert!(held.iter().max().unwrap() - held.iter().min().unwrap() <= 4, "{held:?}");
            prop_assert!(shares.total() >= 590, "{held:?}");
        }
    }
}
