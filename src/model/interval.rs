//! The lengths of time that statistics are summed over.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Time;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
#[schema(as = StatsInterval)]
pub enum Interval {
    Minute,
    Hour,
    Day,
}

impl Interval {
    pub const ALL: [Self; 3] = [Self::Minute, Self::Hour, Self::Day];

    pub fn seconds(self) -> i32 {
        match self {
            Self::Minute => 60,
            Self::Hour => 3600,
            Self::Day => 86_400,
        }
    }

    pub fn kept_for(self) -> TimeDelta {
        match self {
            Self::Minute => TimeDelta::hours(6),
            Self::Hour => TimeDelta::days(14),
            Self::Day => TimeDelta::days(400),
        }
    }

    /// The start, in UTC, of the interval that holds `time`.
    pub fn floor(self, time: Time) -> Time {
        let seconds = time.timestamp();
        Time::from_timestamp(seconds - seconds.rem_euclid(self.seconds().into()), 0).unwrap_or(time)
    }

    pub fn length(self) -> TimeDelta {
        TimeDelta::seconds(self.seconds().into())
    }

    pub fn usual_span(self) -> TimeDelta {
        match self {
            Self::Minute => TimeDelta::hours(1),
            Self::Hour => TimeDelta::days(1),
            Self::Day => TimeDelta::days(30),
        }
    }
}
