//! Taking in the end of a request: what it frees, and what it says of its endpoint.

use std::{iter, time::Duration};

use super::{HealthChange, Observation, PAUSE_AFTER_GONE, Scheduler};
use crate::engine::job::Job;
use crate::model::Time;
use crate::model::attempt::{Directive, Report, Verdict};

const PAUSE_AFTER_LOCAL_ERROR: Duration = Duration::from_millis(500);

impl Scheduler {
    /// A started job is over. With no report, it made no attempt and its lease goes back.
    pub fn finish(&mut self, job: &Job, attempt: Option<(&Report, Duration)>, now: Time) {
        self.finish_request(&[(job, attempt)], job.memory_bytes(), now);
    }

    /// The same for the jobs of one request, with the memory that it held.
    pub fn finish_request(&mut self, jobs: &[(&Job, Option<(&Report, Duration)>)], memory_bytes: usize, now: Time) {
        // Plugins may have kept some out of the request, and those say less of the receiver.
        let says_little = |report: &Report| {
            (report.rerouted, report.directive == Directive::Abort, report.result.verdict == Verdict::NotSent)
        };
        let telling =
            jobs.iter().min_by_key(|(_, attempt)| (attempt.is_none(), attempt.map(|(report, _)| says_little(report))));
        let Some(&(job, attempt)) = telling else { return };
        self.in_flight -= 1;
        let not_made = jobs.iter().filter(|(_, attempt)| attempt.is_none());
        self.capacity.unrecorded(job.shard()).take(job.tenant_id().into(), jobs.len() - not_made.clone().count());
        self.effects.release.extend(not_made.map(|(job, _)| job.release()));
        let Some(queue) = self.queues.get_mut(&job.endpoint_id()) else { return };
        queue.finish(memory_bytes, now);
        let Some((report, took)) = attempt else {
            queue.not_before = queue.not_before.max(now + PAUSE_AFTER_LOCAL_ERROR);
            return self.update(job.endpoint_id(), now);
        };
        let verdict = report.result.verdict;
        if report.skipped {
            // It says nothing of the receiver, so it was no probe.
            queue.breaker.probe_now(now);
        } else {
            queue.concurrency.record(verdict, took, queue.max_in_flight());
        }
        let was_down = queue.breaker.is_down();
        let observation = if verdict == Verdict::Gone {
            queue.not_before = queue.not_before.max(now + PAUSE_AFTER_GONE);
            Some(Observation::Gone)
        } else if report.rerouted || report.directive == Directive::Abort {
            None
        } else {
            queue.record_health((jobs.len() == 1).then_some(job.event_id), verdict, now).map(Observation::Health)
        };
        if let Some(observation) = observation {
            let (endpoint, cause) = (job.recipient.endpoint.clone(), report.result.error.clone().unwrap_or_default());
            let (shard, plain_cause, raises_alert) = (job.shard(), report.result.plain_cause(), !job.is_alert());
            self.effects.changes.push(HealthChange { shard, endpoint, observation, cause, plain_cause, raises_alert });
            if observation == Observation::Gone || was_down != queue.breaker.is_down() {
                self.effects.release.extend(iter::from_fn(|| queue.release_next()));
            }
        }
        self.update(job.endpoint_id(), now);
    }
}
