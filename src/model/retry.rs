//! What follows an attempt.

use std::time::Duration;

use super::attempt::{Directive, Report, Verdict};
use super::{Outcome, Time};

/// The due time of a manual retry, which puts it before all others.
pub const AT_ONCE: Time = Time::UNIX_EPOCH;

/// A due time as readers see it.
pub fn shown_due(due: Option<Time>, now: Time) -> Option<Time> {
    due.map(|due| if due == AT_ONCE { now } else { due })
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Disposition {
    Ends(Outcome),
    DueAt(Time),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Next {
    pub disposition: Disposition,
    pub uses_step: bool,
    /// Someone asked for a manual retry while this one ran. The disposition waits until it is made.
    pub manual_retry_first: bool,
}

impl Next {
    pub fn to(disposition: Disposition) -> Self {
        Self { disposition, uses_step: false, manual_retry_first: false }
    }

    pub fn outcome(self) -> Option<Outcome> {
        self.final_outcome().filter(|_| !self.manual_retry_first)
    }

    pub fn due(self) -> Option<Time> {
        if self.manual_retry_first { Some(AT_ONCE) } else { self.retry_time() }
    }

    pub fn resume_outcome(self) -> Option<Outcome> {
        self.final_outcome().filter(|_| self.manual_retry_first)
    }

    pub fn resume_at(self) -> Option<Time> {
        self.retry_time().filter(|_| self.manual_retry_first)
    }

    fn final_outcome(self) -> Option<Outcome> {
        if let Disposition::Ends(outcome) = self.disposition { Some(outcome) } else { None }
    }

    fn retry_time(self) -> Option<Time> {
        if let Disposition::DueAt(time) = self.disposition { Some(time) } else { None }
    }
}

/// After a scheduled attempt that ended at `ended`. `steps` is what is left of the schedule.
pub fn after_attempt(report: &Report, steps: &[Duration], ended: Time) -> Next {
    let ends = |outcome| Next::to(Disposition::Ends(outcome));
    match (report.directive, steps.first()) {
        (Directive::Abort, _) => ends(Outcome::Aborted),
        _ if report.result.succeeded() => ends(Outcome::Delivered),
        _ if report.result.verdict == Verdict::Gone => ends(Outcome::Failed),
        (Directive::RetryAt(time), _) => Next::to(Disposition::DueAt(time.max(ended))),
        (Directive::GiveUp, _) | (Directive::Schedule, None) => ends(Outcome::Failed),
        (Directive::Schedule, Some(step)) => {
            let asked = report.result.retry_after.unwrap_or_default();
            Next { uses_step: true, ..Next::to(Disposition::DueAt(ended + asked.max(*step))) }
        }
    }
}

/// After a manual retry. Unless it succeeds or is skipped, the delivery is as it was `before`.
pub fn after_manual_retry(report: &Report, before: Disposition) -> Next {
    if report.skipped && before != Disposition::Ends(Outcome::Delivered) {
        return Next::to(Disposition::Ends(Outcome::Aborted));
    }
    let delivered = report.result.succeeded() && report.directive != Directive::Abort;
    Next::to(if delivered { Disposition::Ends(Outcome::Delivered) } else { before })
}

/// How long a delivery waits for an endpoint that is down.
pub fn max_wait(steps: &[Duration]) -> Duration {
    steps.iter().sum::<Duration>().max(Duration::from_hours(24))
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;
    use crate::model::attempt::SendResult;

    fn refusal(retry_after: Option<Duration>) -> Report {
        SendResult { retry_after, ..SendResult::failed(Verdict::Failed, "no") }.into()
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn n_delays_give_n_plus_one_attempts(seconds in prop::collection::vec(0..365 * 86_400_u64, 0..=100)) {
            let steps: Vec<_> = seconds.into_iter().map(Duration::from_secs).collect();
            let (mut now, mut used) = (Time::UNIX_EPOCH, 0);
            while let Some(due) = after_attempt(&refusal(None), &steps[used..], now).due() {
                prop_assert_eq!(due, now + steps[used]);
                (now, used) = (due, used + 1);
            }
            prop_assert_eq!(used, steps.len());
        }

        #[test]
        fn retry_after_only_postpones(step in 0..100_000_u64, asked in 0..86_400_u64) {
            let (step, asked, now) = (Duration::from_secs(step), Duration::from_secs(asked), Time::UNIX_EPOCH);
            let mut report = refusal(Some(asked));
            prop_assert_eq!(after_attempt(&report, &[step], now).due(), Some(now + step.max(asked)));
            report.result.ignore_requests();
            prop_assert_eq!(after_attempt(&report, &[step], now).due(), Some(now + step));
        }
    }
}
