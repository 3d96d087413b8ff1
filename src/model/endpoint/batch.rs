//! An endpoint's `batch`.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Target;
use crate::model::schedule::{format_duration, parse_duration_up_to};
use crate::model::{Error, Result};

const MAX_BYTES: usize = 4 << 20;
/// With its headers, it is under the megabyte that brokers take by default.
const MAX_BYTES_FOR_BROKERS: usize = 900 << 10;
const MAX_EVENTS: u32 = 1000;
const MAX_WAIT: Duration = Duration::from_secs(60);

/// Sends many events in one request, as an array of up to 4 MiB.
#[derive(Clone, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[schema(as = EndpointBatch)]
pub struct BatchInput {
    #[schema(minimum = 1, maximum = 1000)]
    pub max_events: u32,
    /// How long an event waits for its batch to fill, `1m` at most.
    #[schema(example = "1s")]
    pub max_wait: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Batch {
    pub max_events: usize,
    pub max_wait: Duration,
    /// Of its body, unless one event alone is larger.
    pub max_bytes: usize,
}

impl Batch {
    pub(super) fn parse(input: BatchInput, target: &Target) -> Result<Self> {
        if !(1..=MAX_EVENTS).contains(&input.max_events) {
            return Err(Error::invalid(format!("batch.maxEvents: must be from 1 to {MAX_EVENTS}")));
        }
        let max_wait = parse_duration_up_to(&input.max_wait, MAX_WAIT).map_err(|error| error.at("batch.maxWait"))?;
        let max_bytes = if matches!(target, Target::Http(_)) { MAX_BYTES } else { MAX_BYTES_FOR_BROKERS };
        Ok(Self { max_events: input.max_events as usize, max_wait, max_bytes })
    }

    pub(super) fn to_input(self) -> BatchInput {
        BatchInput { max_events: self.max_events as u32, max_wait: format_duration(self.max_wait) }
    }
}
