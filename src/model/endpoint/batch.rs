//! An endpoint's `batch`.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::model::schedule::{format_duration, parse_duration_up_to};
use crate::model::{Error, Result};

/// Of a batch's body.
pub const BATCH_BYTES: usize = 4 << 20;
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
}

impl Batch {
    pub(super) fn parse(input: BatchInput) -> Result<Self> {
        if !(1..=MAX_EVENTS).contains(&input.max_events) {
            return Err(Error::invalid(format!("batch.maxEvents: must be from 1 to {MAX_EVENTS}")));
        }
        let max_wait = parse_duration_up_to(&input.max_wait, MAX_WAIT).map_err(|error| error.at("batch.maxWait"))?;
        Ok(Self { max_events: input.max_events as usize, max_wait })
    }

    pub(super) fn to_input(self) -> BatchInput {
        BatchInput { max_events: self.max_events as u32, max_wait: format_duration(self.max_wait) }
    }
}
