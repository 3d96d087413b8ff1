//! What a poller of a `pull:` endpoint asks for, and the leases and receipts that it gets.

use std::{fmt, str::FromStr, time::Duration};

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use super::schedule::parse_duration_up_to;
use super::{DeliveryId, EndpointId, Error, EventId, Result, Time, ids::NotAnId};

pub const URL: &str = "pull:";
pub const MAX_EVENTS: usize = 1000;
/// An answer ends with the payload that takes it to this size.
pub const ANSWER_BYTES: usize = 4 << 20;
pub const MAX_WAIT: Duration = Duration::from_secs(30);
/// The error of a lease that ran out. Late receipts are matched by it, so it is a stored format.
pub const NOT_ACKNOWLEDGED: &str = "the receiver did not acknowledge it within its lease";
const DEFAULT_EVENTS: usize = 100;
const DEFAULT_LEASE: Duration = Duration::from_secs(30);
const MAX_LEASE: Duration = Duration::from_hours(1);
/// How much of an unused rate can be made up for.
const BURST: Duration = Duration::from_secs(1);

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ReceiveInput {
    /// The most events to take: 100 if absent.
    #[schema(minimum = 1, maximum = 1000)]
    max: Option<usize>,
    /// How long to wait for the first event: not at all if absent, `30s` at most.
    #[schema(example = "30s")]
    wait: Option<String>,
    /// The time in which to acknowledge them: `30s` if absent, `1h` at most.
    #[schema(example = "30s")]
    lease: Option<String>,
}

#[derive(Clone, Copy)]
pub struct Poll {
    pub max: usize,
    pub wait: Duration,
    pub lease: Duration,
}

impl ReceiveInput {
    pub fn parse(self) -> Result<Poll> {
        let duration = |member: &str, text: Option<String>, default, limit| {
            text.map_or(Ok(default), |text| parse_duration_up_to(&text, limit)).map_err(|error| error.at(member))
        };
        let poll = Poll {
            max: self.max.unwrap_or(DEFAULT_EVENTS),
            wait: duration("wait", self.wait, Duration::ZERO, MAX_WAIT)?,
            lease: duration("lease", self.lease, DEFAULT_LEASE, MAX_LEASE)?,
        };
        if !(1..=MAX_EVENTS).contains(&poll.max) {
            return Err(Error::invalid(format!("max: must be from 1 to {MAX_EVENTS}")));
        }
        if poll.lease.is_zero() {
            return Err(Error::invalid("lease: must be more than zero"));
        }
        Ok(poll)
    }
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct AckInput {
    #[schema(max_items = 1000)]
    pub receipts: Vec<String>,
}

/// Why a receipt changed nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "lowercase")]
#[schema(as = IgnoredReceiptReason)]
pub enum Ignored {
    /// The delivery is acknowledged already.
    Duplicate,
    /// The lease ran out, and the delivery has been offered again.
    Expired,
    /// The delivery was cancelled or failed during the lease.
    Ended,
    /// This endpoint gave no such receipt, or its event is no longer stored.
    Unknown,
}

/// The token of a poller's lease is its start in microseconds, so any node can record the attempt from the row alone.
/// Its lowest bit says whether the attempt is a manual retry.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PullToken(pub i64);

impl PullToken {
    /// For a scheduled attempt. A manual one gets the next number.
    pub fn starting(at: Time) -> Self {
        Self(at.timestamp_micros() & !1)
    }

    /// `None` for the random token of an attempt at a URL, which the endpoint had before.
    pub fn of_lease(token: i64, until: Time) -> Option<Self> {
        let length = (until - Self(token).started_at()).to_std().ok()?;
        (length <= MAX_LEASE * 2).then_some(Self(token))
    }

    pub fn started_at(self) -> Time {
        Time::from_timestamp_micros(self.0 & !1).unwrap_or_default().max(Time::UNIX_EPOCH)
    }

    pub fn is_manual(self) -> bool {
        self.0 & 1 == 1
    }
}

/// Names one lease of one delivery. It is no secret, and is worth nothing without the right to pull.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Receipt {
    pub event: EventId,
    /// The random half of the endpoint's id.
    endpoint: u64,
    pub token: PullToken,
}

impl Receipt {
    pub fn new(id: DeliveryId, token: PullToken) -> Self {
        Self { event: id.event, endpoint: id.endpoint.0.as_u64_pair().1, token }
    }

    pub fn is_of(self, endpoint: EndpointId) -> bool {
        self.endpoint == endpoint.0.as_u64_pair().1
    }
}

impl fmt::Display for Receipt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lease = Uuid::from_u64_pair(self.endpoint, self.token.0.cast_unsigned());
        let bytes = [self.event.0.into_bytes(), lease.into_bytes()];
        base64::display::Base64Display::new(bytes.as_flattened(), &BASE64_URL_SAFE_NO_PAD).fmt(f)
    }
}

impl FromStr for Receipt {
    type Err = NotAnId;

    fn from_str(text: &str) -> Result<Self, NotAnId> {
        let bytes = BASE64_URL_SAFE_NO_PAD.decode(text).map_err(|_| NotAnId)?;
        let (&[event, lease], []) = bytes.as_chunks::<16>() else { return Err(NotAnId) };
        let (endpoint, token) = Uuid::from_bytes(lease).as_u64_pair();
        Ok(Self { event: EventId(Uuid::from_bytes(event)), endpoint, token: PullToken(token.cast_signed()) })
    }
}

/// Under a rate of one in each `interval`: the time from which the rate is unused, and how many may go out now.
pub fn rate_allows(interval: Duration, used_until: Option<Time>, now: Time) -> (Time, usize) {
    let from = used_until.unwrap_or(Time::UNIX_EPOCH).max(now - BURST.max(interval));
    (from, ((now - from).to_std().unwrap_or_default().as_nanos() / interval.as_nanos().max(1)) as usize)
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn a_receipt_reads_back_as_written(event: u128, endpoint: u128, token: i64) {
            let id = DeliveryId { event: EventId(Uuid::from_u128(event)), endpoint: EndpointId(Uuid::from_u128(endpoint)) };
            let receipt = Receipt::new(id, PullToken(token));
            prop_assert_eq!(receipt.to_string().parse::<Receipt>().ok(), Some(receipt));
        }

        #[test]
        fn greedy_pollers_stay_within_the_rate_and_one_burst(
            interval_ms in 1..5000_u64, pauses_ms in prop::collection::vec(0..3000_u64, 1..50)
        ) {
            let (interval, start) = (Duration::from_millis(interval_ms), Time::UNIX_EPOCH + Duration::from_hours(1));
            let (mut now, mut used_until, mut total) = (start, None, 0);
            for pause in pauses_ms {
                now += Duration::from_millis(pause);
                let (from, count) = rate_allows(interval, used_until, now);
                (used_until, total) = (Some(from + interval * count as u32), total + count as u32);
            }
            prop_assert!(total >= 1 && start + interval * total <= now + BURST.max(interval));
        }
    }
}
