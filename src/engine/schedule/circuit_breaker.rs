//! Whether an endpoint is failing or down, and when to try it next.

use std::time::Duration;

use crate::model::{Endpoint, EventId, Time, attempt::Verdict, endpoint::Health};

const FAILURES_IN_A_ROW: u32 = 10;
const MIN_PAUSE: Duration = Duration::from_secs(1);
/// With room for the claim, so that probes are never over a minute apart.
const MAX_PAUSE: Duration = Duration::from_secs(55);

#[derive(Default)]
pub struct CircuitBreaker {
    failures: Streak,
    /// Of the failures that say that the receiver is unreachable or overloaded.
    unavailable: Streak,
    failing: bool,
    down: Option<Down>,
}

#[derive(Default)]
struct Streak {
    length: u32,
    /// The one delivery that all failures so far belong to. One bad event says nothing of the endpoint.
    only_event: Option<EventId>,
}

impl Streak {
    /// Returns whether the streak is long enough.
    fn extend(&mut self, event: Option<EventId>) -> bool {
        self.only_event = if self.length == 0 { event } else { self.only_event.filter(|only| Some(*only) == event) };
        self.length = self.length.saturating_add(1);
        self.length >= FAILURES_IN_A_ROW && self.only_event.is_none()
    }
}

struct Down {
    since: Time,
    next_probe: Time,
}

impl CircuitBreaker {
    /// As another node, or an earlier run, found it.
    pub fn stored(endpoint: &Endpoint, now: Time) -> Self {
        let down = endpoint.down_since.map(|since| Down { since, next_probe: now });
        Self { failing: endpoint.health() != Health::Ok, down, ..Self::default() }
    }

    pub fn health(&self) -> Health {
        match (self.is_down(), self.failing) {
            (true, _) => Health::Down,
            (false, true) => Health::Failing,
            (false, false) => Health::Ok,
        }
    }

    pub fn is_down(&self) -> bool {
        self.down.is_some()
    }

    /// Whether forgetting the endpoint would lose anything.
    pub fn has_failures(&self) -> bool {
        self.failures.length > 0 || self.failing
    }

    pub fn next_probe(&self) -> Option<Time> {
        self.down.as_ref().map(|down| down.next_probe)
    }

    pub fn probe_now(&mut self, now: Time) {
        if let Some(down) = &mut self.down {
            down.next_probe = now;
        }
    }

    /// The pause is half of the outage so far: a short one ends quickly, and a dead server gets few probes.
    pub fn attempt_started(&mut self, now: Time) {
        if let Some(down) = &mut self.down {
            let lasted = (now - down.since).to_std().unwrap_or_default();
            down.next_probe = now + (lasted / 2).clamp(MIN_PAUSE, MAX_PAUSE);
        }
    }

    /// Returns the new health, if it changed. A request with several events names none.
    pub fn record(&mut self, event: Option<EventId>, verdict: Verdict, now: Time) -> Option<Health> {
        let before = self.health();
        if verdict == Verdict::Done {
            *self = Self::default();
        } else {
            self.failing |= self.failures.extend(event);
            match verdict {
                Verdict::Unavailable | Verdict::TimedOut | Verdict::SlowDown => {
                    if self.unavailable.extend(event) {
                        self.down.get_or_insert(Down { since: now, next_probe: now + MIN_PAUSE });
                    }
                }
                Verdict::NotSent | Verdict::LocalError => {}
                Verdict::Done | Verdict::Failed | Verdict::Gone => {
                    (self.unavailable, self.down) = (Streak::default(), None)
                }
            }
        }
        Some(self.health()).filter(|health| *health != before)
    }
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn failing_and_down_mean_ten_in_a_row_over_two_deliveries(
            attempts in prop::collection::vec(
                (
                    prop_oneof![9 => Just(1_u128), 1 => Just(2)],
                    prop_oneof![24 => Just(Verdict::Unavailable), 2 => Just(Verdict::Failed), 1 => Just(Verdict::Done)],
                ),
                0..60,
            )
        ) {
            let mut breaker = CircuitBreaker::default();
            for (index, (event, verdict)) in attempts.iter().enumerate() {
                breaker.record(Some(EventId(uuid::Uuid::from_u128(*event))), *verdict, Time::UNIX_EPOCH);
                let is_long = |counts: fn(Verdict) -> bool| {
                    let run: Vec<_> = attempts[..=index].iter().rev().take_while(|attempt| counts(attempt.1)).collect();
                    run.len() >= 10 && run.iter().any(|attempt| attempt.0 != run[0].0)
                };
                let (down, failing) = (is_long(|it| it == Verdict::Unavailable), is_long(|it| it != Verdict::Done));
                let expected = if down { Health::Down } else if failing { Health::Failing } else { Health::Ok };
                prop_assert_eq!(breaker.health(), expected);
            }
        }

        #[test]
        fn probes_are_a_second_to_a_minute_apart(lasted in 0..10_000_000_u64) {
            let now = Time::UNIX_EPOCH + Duration::from_secs(lasted);
            let down = Some(Down { since: Time::UNIX_EPOCH, next_probe: now });
            let mut outage = CircuitBreaker { down, ..CircuitBreaker::default() };
            outage.attempt_started(now);
            prop_assert!((1..=60).contains(&(outage.next_probe().unwrap() - now).num_seconds()));
        }
    }
}
