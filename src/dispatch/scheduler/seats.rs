//! The node's room for attempts, and how endpoints share it.
//!
//! A seat is a place in an endpoint's window. Limits on each endpoint alone fail when a thousand
//! hang, so two more rules hold: endpoints that are not healthy get half of the seats together, and
//! the last quarter is only for tenants that hold almost none.

use std::collections::HashMap;

use crate::model::ids::TenantId;

const SEATS_FROM_THE_RESERVE: usize = 4;
/// Jobs leased ahead, by all endpoints together.
const MOST_AHEAD: usize = 6144;

/// What one endpoint holds.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Share {
    pub seats: usize,
    pub suspect: bool,
    pub ahead: usize,
}

/// What one endpoint could use.
#[derive(Clone, Copy)]
pub struct Wish {
    pub seats: usize,
    /// How many of those it may have without drawing on the suspects' half.
    pub trusted_seats: usize,
    pub ahead: usize,
}

pub struct Seats {
    pub total: usize,
    taken: usize,
    by_suspects: usize,
    by_tenant: HashMap<TenantId, usize>,
    ahead: usize,
}

impl Seats {
    pub fn new(total: usize) -> Self {
        Self { total, taken: 0, by_suspects: 0, by_tenant: HashMap::new(), ahead: 0 }
    }

    pub fn any_free(&self) -> bool {
        self.taken < self.total
    }

    pub fn free_for_suspects(&self) -> usize {
        (self.total / 2).saturating_sub(self.by_suspects)
    }

    /// How many more jobs the endpoint may take on.
    pub fn grant(&self, tenant: TenantId, wish: Wish) -> usize {
        let common = (self.total * 3 / 4).saturating_sub(self.taken);
        let reserve = SEATS_FROM_THE_RESERVE.saturating_sub(self.by_tenant.get(&tenant).copied().unwrap_or(0));
        let free = common.max(reserve.min(self.total.saturating_sub(self.taken)));
        let seats = wish.seats.min(free).min(wish.trusted_seats.max(self.free_for_suspects()));
        // Jobs leased ahead would let an endpoint keep its seats for ever, so there are none while seats are short.
        let ahead = if seats == wish.seats && common > seats { wish.ahead } else { 0 };
        seats + ahead.min(MOST_AHEAD.saturating_sub(self.ahead))
    }

    pub fn replace(&mut self, tenant: TenantId, old: Share, new: Share) {
        let as_suspect = |share: Share| if share.suspect { share.seats } else { 0 };
        self.by_suspects = self.by_suspects + as_suspect(new) - as_suspect(old);
        self.ahead = self.ahead + new.ahead - old.ahead;
        if new.seats != old.seats {
            self.taken = self.taken + new.seats - old.seats;
            let held = self.by_tenant.entry(tenant).or_default();
            *held = *held + new.seats - old.seats;
            if *held == 0 {
                self.by_tenant.remove(&tenant);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn suspects_get_half_and_one_tenant_cannot_shut_out_another(
            wishes in prop::collection::vec((1..100_usize, any::<bool>()), 0..200)
        ) {
            let (mut seats, greedy) = (Seats::new(256), TenantId::generate());
            for (count, suspect) in wishes {
                let wish = Wish { seats: count, trusted_seats: if suspect { 0 } else { count }, ahead: 0 };
                let share = Share { seats: seats.grant(greedy, wish), suspect, ahead: 0 };
                seats.replace(greedy, Share::default(), share);
            }
            prop_assert!(seats.by_suspects <= 128);
            prop_assert_eq!(seats.grant(TenantId::generate(), Wish { seats: 4, trusted_seats: 4, ahead: 0 }), 4);
        }
    }
}
