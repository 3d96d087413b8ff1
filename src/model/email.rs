//! What alerts by email tell, and how often an address may get one.

use std::time::Duration;

use super::{Endpoint, EndpointId, EndpointState, Time, endpoint::Health};

/// A change waits this long for others, so that endpoints which fail together share a message.
pub const GATHERING: Duration = Duration::from_secs(10);
/// Mail that has been due for this long is dropped.
pub const MAX_WAIT: Duration = Duration::from_hours(7 * 24);
const QUIET: Duration = Duration::from_hours(1);

/// The worst comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, sqlx::Type)]
#[sqlx(type_name = "text", rename_all = "lowercase")]
pub enum Condition {
    Disabled,
    Down,
    Failing,
    Recovered,
}

impl Condition {
    pub fn of(endpoint: &Endpoint) -> Self {
        match (endpoint.state, endpoint.health()) {
            (EndpointState::Disabled, _) => Self::Disabled,
            (_, Health::Down) => Self::Down,
            (_, Health::Failing) => Self::Failing,
            (_, Health::Ok) => Self::Recovered,
        }
    }
}

/// One or more changes of an endpoint, as the latest left it.
#[derive(Clone, Debug, sqlx::FromRow)]
pub struct EmailAlert {
    pub endpoint_id: EndpointId,
    pub condition: Condition,
    /// Of the latest failure among them. It holds no text of a user's or a receiver's.
    pub cause: Option<String>,
    pub changed_at: Time,
    pub changes: i32,
}

impl EmailAlert {
    /// For an endpoint that has just changed, and may have done so before.
    pub fn after(earlier: Option<Self>, endpoint: &Endpoint, cause: &str, now: Time) -> Self {
        let condition = Condition::of(endpoint);
        let (changes, earlier_cause) = earlier.map_or((0, None), |earlier| (earlier.changes, earlier.cause));
        let cause = if condition == Condition::Recovered { earlier_cause } else { Some(cause.to_owned()) };
        Self { endpoint_id: endpoint.id, condition, cause, changed_at: now, changes: changes + 1 }
    }
}

/// What an address has had of its hour: one message of any kind, one for the first recovery, and one for the last.
#[derive(Clone, Copy, Debug, sqlx::FromRow)]
pub struct Allowance {
    pub quiet_until: Time,
    pub recovery_told: bool,
    pub all_clear_told: bool,
}

impl Allowance {
    /// What is left after a message with these alerts, or `None` if they must wait for `quiet_until`.
    /// `all_clear` is whether none of the tenant's active endpoints is failing.
    pub fn after(self, alerts: &[EmailAlert], all_clear: bool, now: Time) -> Option<Self> {
        let has_recovery = alerts.iter().any(|alert| alert.condition == Condition::Recovered);
        let has_failure = alerts.iter().any(|alert| alert.condition != Condition::Recovered);
        let is_quiet = now < self.quiet_until;
        if has_failure && !is_quiet {
            Some(Self { quiet_until: now + QUIET, recovery_told: false, all_clear_told: false })
        } else if has_recovery && all_clear && !self.all_clear_told {
            Some(Self { recovery_told: true, all_clear_told: true, ..self })
        } else if has_recovery && !self.recovery_told {
            Some(Self { recovery_told: true, ..self })
        } else {
            (!is_quiet).then_some(Self { quiet_until: now + QUIET, ..self })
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
        fn an_hour_has_one_message_and_two_for_recoveries_and_nothing_waits_longer(
            tries in prop::collection::vec((0..900_u64, prop::collection::vec(any::<bool>(), 1..3), any::<bool>()), 0..200)
        ) {
            let mut now = Time::UNIX_EPOCH;
            let mut allowance = Allowance { quiet_until: now, recovery_told: false, all_clear_told: false };
            let (mut hour_began, mut extras) = (None, 0);
            for (seconds, recoveries, all_clear) in tries {
                now += Duration::from_secs(seconds);
                let alert = |is_recovery: &bool| EmailAlert {
                    endpoint_id: EndpointId(uuid::Uuid::nil()),
                    condition: if *is_recovery { Condition::Recovered } else { Condition::Down },
                    cause: None,
                    changed_at: now,
                    changes: 1,
                };
                let is_over = hour_began.is_none_or(|began| now >= began + QUIET);
                let Some(left) = allowance.after(&recoveries.iter().map(alert).collect::<Vec<_>>(), all_clear, now) else {
                    prop_assert!(!is_over && allowance.quiet_until <= now + QUIET);
                    continue;
                };
                if left.quiet_until == allowance.quiet_until {
                    extras += 1;
                    prop_assert!(recoveries.contains(&true) && extras <= 2);
                } else {
                    prop_assert!(is_over);
                    (hour_began, extras) = (Some(now), 0);
                }
                allowance = left;
            }
        }
    }
}
