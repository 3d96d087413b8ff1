//! A bounded resource that is taken by weight, and handed to waiting parties in turn.

use std::{sync::Arc, time::Duration};

use parking_lot::Mutex;
use tokio::sync::oneshot;

use super::{Party, Rotation, Served, Shares};
use crate::model::{Error, ErrorKind, Result};

#[derive(Clone, Copy)]
pub struct Limits {
    /// What there can be too many of, for the refusal.
    pub what: &'static str,
    pub capacity: usize,
    /// See [`Shares::new`].
    pub allowance: usize,
    /// Of one party.
    pub max_waiting: usize,
    pub max_wait: Duration,
    pub refusal: ErrorKind,
}

impl Limits {
    /// For a resource that is taken one at a time.
    pub const fn new(what: &'static str, capacity: usize, max_wait: Duration) -> Self {
        Self { what, capacity, allowance: 1, max_waiting: 4096, max_wait, refusal: ErrorKind::Unavailable }
    }
}

#[derive(Clone)]
pub struct Resource(Arc<Inner>);

struct Inner {
    limits: Limits,
    /// The limit for one party, if that is less than its share.
    max_per_party: usize,
    state: Mutex<State>,
}

struct State {
    shares: Shares,
    waiting: Rotation<Waiter>,
}

struct Waiter {
    weight: usize,
    grant: oneshot::Sender<Permit>,
}

/// Gives its weight back when dropped.
#[must_use]
pub struct Permit {
    resource: Resource,
    party: Party,
    weight: usize,
}

impl Resource {
    pub fn new(limits: Limits) -> Self {
        Self::limited(limits, usize::MAX)
    }

    /// For work of which a party can do only one at a time anyway, so that a second permit would lie idle.
    pub fn one_each(limits: Limits) -> Self {
        Self::limited(limits, 1)
    }

    fn limited(limits: Limits, max_per_party: usize) -> Self {
        let state = State { shares: Shares::new(limits.capacity, limits.allowance), waiting: Rotation::default() };
        Self(Arc::new(Inner { limits, max_per_party, state: Mutex::new(state) }))
    }

    /// The weight of all permits.
    pub fn in_use(&self) -> usize {
        self.0.state.lock().shares.total()
    }

    /// Refuses at once if the party has its share.
    pub fn try_acquire(&self, party: impl Into<Party>, weight: usize) -> Result<Permit> {
        let party = party.into();
        let taken = self.take(&mut self.0.state.lock(), party, weight);
        if taken { Ok(self.permit(party, weight)) } else { Err(self.refusal()) }
    }

    /// Waits for the party's turn, and refuses if too many of its own are waiting or the wait is too long.
    pub async fn acquire(&self, party: impl Into<Party>, weight: usize) -> Result<Permit> {
        let party = party.into();
        let granted = {
            let mut state = self.0.state.lock();
            if self.take(&mut state, party, weight) {
                return Ok(self.permit(party, weight));
            }
            if state.waiting.len_of(party) >= self.0.limits.max_waiting {
                return Err(self.refusal());
            }
            let (grant, granted) = oneshot::channel();
            state.waiting.push(party, Waiter { weight, grant });
            granted
        };
        let permit = tokio::time::timeout(self.0.limits.max_wait, granted).await;
        permit.ok().and_then(Result::ok).ok_or_else(|| self.refusal())
    }

    fn take(&self, state: &mut State, party: Party, weight: usize) -> bool {
        let fits = state.waiting.len_of(party) == 0 && self.fits(&state.shares, party, weight);
        state.shares.take(party, if fits { weight } else { 0 });
        fits
    }

    fn fits(&self, shares: &Shares, party: Party, weight: usize) -> bool {
        weight <= shares.available(party) && shares.held_by(party) < self.0.max_per_party
    }

    fn permit(&self, party: Party, weight: usize) -> Permit {
        Permit { resource: self.clone(), party, weight }
    }

    fn refusal(&self) -> Error {
        Error {
            kind: self.0.limits.refusal,
            ..Error::overloaded(format!("too many {}; try again shortly", self.0.limits.what))
        }
    }

    fn release(&self, party: Party, weight: usize) {
        let mut granted = Vec::new();
        let mut state = self.0.state.lock();
        let State { shares, waiting } = &mut *state;
        shares.release(party, weight);
        waiting.serve(|party, waiter| match waiter {
            _ if waiter.grant.is_closed() => Served::Done,
            _ if shares.is_full() => Served::Stop(waiter),
            _ if !self.fits(shares, party, waiter.weight) => Served::Blocked(waiter),
            _ => {
                shares.take(party, waiter.weight);
                granted.push((party, waiter));
                Served::Done
            }
        });
        drop(state);
        for (party, Waiter { weight, grant }) in granted {
            // If it has just stopped waiting, the permit is dropped here and goes to the next.
            grant.send(self.permit(party, weight)).ok();
        }
    }
}

impl Permit {
    /// Adds to its weight, or refuses at once.
    pub fn try_grow(&mut self, more: usize) -> Result<()> {
        if !self.resource.take(&mut self.resource.0.state.lock(), self.party, more) {
            return Err(self.resource.refusal());
        }
        self.weight += more;
        Ok(())
    }

    /// Gives back what it has beyond this weight.
    pub fn shrink_to(&mut self, weight: usize) {
        let spare = self.weight.saturating_sub(weight);
        self.weight -= spare;
        self.resource.release(self.party, spare);
    }
}

impl Drop for Permit {
    fn drop(&mut self) {
        self.resource.release(self.party, self.weight);
    }
}

#[cfg(test)]
mod tests {
    use std::pin::pin;

    use futures_util::{FutureExt, poll};

    use super::*;

    const GREEDY: Party = Party::Admin;
    const OTHER: Party = Party::Anonymous;

    fn resource(capacity: usize) -> Resource {
        Resource::new(Limits { max_waiting: 2, ..Limits::new("tests", capacity, Duration::from_secs(60)) })
    }

    #[tokio::test]
    async fn overload_refuses_the_party_that_causes_it() {
        let resource = resource(8);
        let _held = resource.try_acquire(GREEDY, 4).unwrap();
        let (mut first, mut second) = (pin!(resource.acquire(GREEDY, 1)), pin!(resource.acquire(GREEDY, 1)));
        assert!(poll!(&mut first).is_pending() && poll!(&mut second).is_pending());
        assert_eq!(resource.acquire(GREEDY, 1).await.err().unwrap().code, "overloaded");
        assert!(resource.acquire(OTHER, 1).now_or_never().unwrap().is_ok());
    }

    #[tokio::test]
    async fn waiters_are_served_in_turn_and_one_that_gave_up_loses_nothing() {
        let resource = resource(1);
        let held = resource.try_acquire(Party::Server, 1).unwrap();
        let mut gave_up = Box::pin(resource.acquire(Party::Server, 1));
        let (mut first, mut second) = (pin!(resource.acquire(GREEDY, 1)), pin!(resource.acquire(GREEDY, 1)));
        let mut other = pin!(resource.acquire(OTHER, 1));
        assert!(poll!(&mut gave_up).is_pending() && poll!(&mut first).is_pending());
        assert!(poll!(&mut second).is_pending() && poll!(&mut other).is_pending());
        drop((held, gave_up));
        drop(first.now_or_never().unwrap().unwrap());
        assert!(poll!(&mut second).is_pending());
        drop(other.now_or_never().unwrap().unwrap());
        assert!(second.now_or_never().unwrap().is_ok());
    }
}
