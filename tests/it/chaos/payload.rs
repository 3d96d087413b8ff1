//! What each event carries.

use std::sync::LazyLock;

use rand::distr::{Alphanumeric, SampleString};
use serde::{Deserialize, Serialize};

use super::fleet::Conditions;

/// Random, so that PostgreSQL cannot compress it away.
static PADDING: LazyLock<String> = LazyLock::new(|| Alphanumeric.sample_string(&mut rand::rng(), 20_000));

/// After this many events only some are large, or the long form would fill the disk.
const ALL_LARGE_UNTIL: u32 = 20_000;
const LARGE_ONE_IN: u32 = 20;

#[derive(PartialEq, Serialize, Deserialize)]
pub struct Payload {
    pub number: u32,
    padding: String,
    /// By the control plugin.
    marked: bool,
}

impl Payload {
    pub fn new(number: u32, conditions: Conditions) -> Self {
        let is_large = number < ALL_LARGE_UNTIL || number.is_multiple_of(LARGE_ONE_IN);
        let padding = if conditions == Conditions::Demanding && is_large { PADDING.clone() } else { String::new() };
        Self { number, padding, marked: false }
    }

    /// At the receiver.
    pub fn is_as_expected(&self, conditions: Conditions) -> bool {
        *self == Self { marked: conditions == Conditions::Demanding, ..Self::new(self.number, conditions) }
    }
}
