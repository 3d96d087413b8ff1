//! An endpoint's `rateLimit`.

use std::{fmt, time::Duration};

use serde::{Deserialize, Serialize, Serializer};

use crate::model::{Error, Result};

const MIN: f64 = 0.001;
const MAX: f64 = 1_000_000.0;

/// Requests a second.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(transparent)]
pub struct Rate(f64);

impl Rate {
    /// From the start of one request to that of the next.
    pub fn interval(self) -> Duration {
        Duration::from_secs_f64(1.0 / self.0.clamp(MIN, MAX))
    }

    /// How many requests may start within `span`, rounded up.
    pub fn requests_in(self, span: Duration) -> usize {
        (self.0 * span.as_secs_f64()).ceil() as usize
    }

    pub fn check(self, field: &str) -> Result<()> {
        if !(MIN..=MAX).contains(&self.0) {
            return Err(Error::invalid(format!("{field}: must be from {MIN} to {MAX}")));
        }
        Ok(())
    }
}

impl From<u32> for Rate {
    fn from(requests: u32) -> Self {
        Self(requests.into())
    }
}

/// A whole number has no fraction, since clients and older nodes read it as an integer.
impl Serialize for Rate {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if self.0.fract() == 0.0 { serializer.serialize_i64(self.0 as i64) } else { serializer.serialize_f64(self.0) }
    }
}

impl fmt::Display for Rate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
