//! The rule that retries notification plugins, in place of the endpoint's schedule.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::destinations::handler::DEFAULT_SCHEDULE;
use crate::model::attempt::{Directive, SendResult};
use crate::model::{Schedule, Time, plugin::failure::fit_to_store};

pub const MAX_DELAY: Duration = Duration::from_hours(365 * 24);

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Retries {
    /// The first dispatch, from which every step counts.
    pub original_effective_date: Time,
    /// The scheduled retries so far, the waiting one included.
    pub retry_nb: usize,
    /// Immediate redispatches since the last scheduled one.
    redispatches: u32,
    /// The delivery ended. If it is recovered, the count starts anew.
    pub ended: bool,
}

impl Retries {
    pub fn first_dispatch(now: Time) -> Self {
        Self { original_effective_date: now, retry_nb: 0, redispatches: 0, ended: false }
    }

    /// `asked` is the schedule that came with the failure, unless it was a plain one.
    pub fn after_failure(&mut self, asked: Option<&[Duration]>, max_redispatches: u32, now: Time) -> Directive {
        match asked.map(|schedule| schedule.get(self.retry_nb)) {
            None if self.redispatches < max_redispatches => {
                self.redispatches += 1;
                Directive::RetryAt(now)
            }
            Some(Some(&step)) => {
                self.retry_nb += 1;
                self.redispatches = 0;
                Directive::RetryAt((self.original_effective_date + step.min(MAX_DELAY)).max(now))
            }
            None | Some(None) => Directive::GiveUp,
        }
    }
}

/// The body of an HTTP plugin's failure may ask for a schedule.
pub fn read_retry_schedule(result: &mut SendResult) {
    let (Some(_), Some(error)) = (result.status, &mut result.error) else { return };
    match schedule_in(&result.response) {
        Ok(schedule) => result.retry_schedule = schedule,
        Err(cause) => *error = format!("{error}; its retrySchedule is ignored: {}", fit_to_store(&cause)),
    }
}

fn schedule_in(body: &[u8]) -> Result<Option<Vec<Duration>>, String> {
    use serde_json::Value;
    let body: Value = serde_json::from_slice(body).unwrap_or_default();
    match &body["retrySchedule"] {
        Value::Null | Value::Bool(false) => Ok(None),
        Value::Bool(true) => Ok(Some(DEFAULT_SCHEDULE.to_vec())),
        Value::String(text) => match text.parse::<Schedule>() {
            Ok(schedule) => Ok(Some(schedule.steps().to_vec())),
            Err(error) => Err(error.detail),
        },
        _ => Err("it is neither a string nor true".into()),
    }
}
