//! Retry schedules, and the durations that they and other settings are written in.

mod duration;
#[cfg(test)]
mod tests;

use std::{fmt, str::FromStr, time::Duration};

use serde::{Deserialize, Deserializer, Serialize, Serializer};

pub use self::duration::{format_duration, parse_duration, parse_duration_up_to, parse_lifetime};
use super::{Error, Result};

const MAX_STEPS: usize = 100;
const MAX_STEP: Duration = Duration::from_secs(365 * 86_400);

/// The delays between attempts. With none, there are no retries.
#[derive(Clone, Debug, PartialEq, Eq, Default)]
pub struct Schedule(Vec<Duration>);

impl Schedule {
    pub fn steps(&self) -> &[Duration] {
        &self.0
    }
}

impl FromStr for Schedule {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let text = text.trim_end_matches(|c| is_separator(c) || duration::is_space(c));
        let mut steps = Vec::new();
        for item in text.split_terminator(is_separator) {
            // Line ends separate steps too, but may also stand beside a comma or each other.
            let mut lines = item.split(['\n', '\r']).filter(|line| !line.chars().all(duration::is_space)).peekable();
            if lines.peek().is_none() {
                return Err(Error::invalid(format!("step {}: is empty", steps.len() + 1)));
            }
            for line in lines {
                let number = steps.len() + 1;
                if number > MAX_STEPS {
                    return Err(Error::invalid(format!("step {number}: more than the limit of {MAX_STEPS} steps")));
                }
                steps.push(parse_duration_up_to(line, MAX_STEP).map_err(|e| e.at(format_args!("step {number}")))?);
            }
        }
        Ok(Self(steps))
    }
}

fn is_separator(c: char) -> bool {
    matches!(c, ',' | ';')
}

impl fmt::Display for Schedule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.iter().map(|&step| format_duration(step)).collect::<Vec<_>>().join(","))
    }
}

impl Serialize for Schedule {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Schedule {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
    }
}
