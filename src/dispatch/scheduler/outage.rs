//! Whether an endpoint is down, and when to try it next.

use std::time::Duration;

use crate::model::{
    Time,
    attempt::{Exchange, Fault},
    ids::EventId,
};

const FAILURES_TO_GO_DOWN: u32 = 10;
const SHORTEST_PAUSE: Duration = Duration::from_secs(1);
/// With room for the claim, so that probes are never over a minute apart.
const LONGEST_PAUSE: Duration = Duration::from_secs(55);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Turn {
    WentDown,
    CameUp,
}

#[derive(Default)]
pub struct Outage {
    failures: u32,
    /// The one delivery that all failures so far belong to. One poisonous event is no outage.
    only_event: Option<EventId>,
    down: Option<Down>,
}

struct Down {
    since: Time,
    next_probe: Time,
}

impl Outage {
    /// As another node, or an earlier run, found it.
    pub fn stored(down_since: Option<Time>, now: Time) -> Self {
        Self { down: down_since.map(|since| Down { since, next_probe: now }), ..Self::default() }
    }

    pub fn is_down(&self) -> bool {
        self.down.is_some()
    }

    pub fn has_news(&self) -> bool {
        self.failures > 0 || self.is_down()
    }

    pub fn next_probe(&self) -> Option<Time> {
        self.down.as_ref().map(|down| down.next_probe)
    }

    pub fn probe_now(&mut self, now: Time) {
        if let Some(down) = &mut self.down {
            down.next_probe = now;
        }
    }

    /// The pause is half of the outage so far: a blip is over quickly, and a dead server is left in peace.
    pub fn attempt_started(&mut self, now: Time) {
        if let Some(down) = &mut self.down {
            let lasted = (now - down.since).to_std().unwrap_or_default();
            down.next_probe = now + (lasted / 2).clamp(SHORTEST_PAUSE, LONGEST_PAUSE);
        }
    }

    pub fn record(&mut self, event: EventId, exchange: &Exchange, now: Time) -> Option<Turn> {
        match (exchange.status, exchange.fault) {
            (Some(429 | 502..=504), _) | (None, Some(Fault::Connection | Fault::Timeout)) => {}
            (None, Some(Fault::NotSent | Fault::Local)) => return None,
            _ => return std::mem::take(self).down.map(|_| Turn::CameUp),
        }
        self.only_event = if self.failures == 0 { Some(event) } else { self.only_event.filter(|only| *only == event) };
        self.failures = self.failures.saturating_add(1);
        if self.is_down() || self.failures < FAILURES_TO_GO_DOWN || self.only_event.is_some() {
            return None;
        }
        self.down = Some(Down { since: now, next_probe: now + SHORTEST_PAUSE });
        Some(Turn::WentDown)
    }
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn down_means_ten_in_a_row_over_two_deliveries(
            answers in prop::collection::vec(
                (prop_oneof![9 => Just(1_u128), 1 => Just(2)], prop_oneof![12 => Just(503_u16), 1 => Just(500)]),
                0..60,
            )
        ) {
            let mut outage = Outage::default();
            for (index, (event, status)) in answers.iter().enumerate() {
                let exchange = Exchange { status: Some(*status), error: Some("no".into()), ..Exchange::default() };
                outage.record(EventId(uuid::Uuid::from_u128(*event)), &exchange, Time::UNIX_EPOCH);
                let run: Vec<_> = answers[..=index].iter().rev().take_while(|answer| answer.1 == 503).collect();
                prop_assert_eq!(outage.is_down(), run.len() >= 10 && run.iter().any(|answer| answer.0 != run[0].0));
            }
        }

        #[test]
        fn probes_are_a_second_to_a_minute_apart(lasted in 0..10_000_000_u64) {
            let now = Time::UNIX_EPOCH + Duration::from_secs(lasted);
            let mut outage = Outage::stored(Some(Time::UNIX_EPOCH), now);
            outage.attempt_started(now);
            prop_assert!((1..=60).contains(&(outage.next_probe().unwrap() - now).num_seconds()));
        }
    }
}
