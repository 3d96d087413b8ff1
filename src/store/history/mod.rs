//! Events and deliveries as people look them up and replay them.
//!
//! These statements are planned anew for each call (`persistent(false)`): the right index and the
//! partitions to read depend on the values, and a plan kept from an empty table would scan a full one.

pub mod attempt_search;
pub mod attempts;
pub mod bulk_recovery;
pub mod deliveries;
pub mod erasure;
pub mod events;
pub mod recoverable;
pub mod recovery;
pub mod replay;
pub mod scan;

use uuid::Uuid;

use crate::model::EventId;

/// When a history row's attempt ended. Its `at` is when it began.
pub const ENDED_AT: &str = "(at + coalesce(duration_ms, 0) * interval '1 millisecond')";

/// The key that orders an `event`.
const ORDERING_KEY: &str = "coalesce(event.ordering_key, event.account_id, '')";

/// The events from `first` up to, but without, `end`.
#[derive(Clone, Copy, Debug)]
pub struct EventRange {
    pub first: EventId,
    pub end: EventId,
}

impl EventRange {
    pub const ALL: Self = Self { first: EventId(Uuid::nil()), end: EventId(Uuid::max()) };

    pub fn only(event: EventId) -> Self {
        Self { first: event, end: Self::ALL.after(event).first }
    }

    /// The part that follows `event`.
    pub fn after(self, event: EventId) -> Self {
        Self { first: EventId(Uuid::from_u128(event.0.as_u128().saturating_add(1))), ..self }
    }

    pub fn within(self, other: Self) -> Self {
        Self { first: self.first.max(other.first), end: self.end.min(other.end) }
    }
}
