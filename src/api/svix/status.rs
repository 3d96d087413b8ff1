//! The status of a delivery or an attempt, which Svix shows as a number and as a word.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase", try_from = "u8")]
pub enum Status {
    Success = 0,
    Pending = 1,
    Fail = 2,
    Sending = 3,
    /// Older clients cannot read it, so only a filter may name it.
    Canceled = 4,
}

impl Status {
    pub fn of_attempt(succeeded: bool) -> Self {
        if succeeded { Self::Success } else { Self::Fail }
    }
}

impl TryFrom<u8> for Status {
    type Error = &'static str;

    fn try_from(number: u8) -> Result<Self, Self::Error> {
        let all = [Self::Success, Self::Pending, Self::Fail, Self::Sending, Self::Canceled];
        all.into_iter().find(|status| *status as u8 == number).ok_or("must be from 0 to 4")
    }
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct StatusOut {
    status: u8,
    status_text: Status,
}

impl From<Status> for StatusOut {
    fn from(status: Status) -> Self {
        Self { status: status as u8, status_text: status }
    }
}
