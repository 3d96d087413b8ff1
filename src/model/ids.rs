use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::Time;
use super::svix_id::{Kind, SvixId};

#[derive(Debug, thiserror::Error)]
#[error("not an id")]
pub struct NotAnId;

/// With a kind, it is also read in the form that Svix's API shows.
macro_rules! uuid_id {
    ($name:ident $(, $kind:expr)?) => {
        #[derive(
            Clone,
            Copy,
            Debug,
            PartialEq,
            Eq,
            PartialOrd,
            Ord,
            Hash,
            Serialize,
            Deserialize,
            sqlx::Type,
            utoipa::ToSchema,
        )]
        #[sqlx(transparent)]
        #[schema(value_type = String)]
        pub struct $name(pub Uuid);

        impl $name {
            pub fn generate() -> Self {
                Self(super::clock::new_id())
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(f)
            }
        }

        impl FromStr for $name {
            type Err = NotAnId;

            fn from_str(text: &str) -> Result<Self, NotAnId> {
                Uuid::try_parse(text).ok()$(.or_else(|| Some(SvixId::parse($kind, text)?.uuid)))?.map(Self).ok_or(NotAnId)
            }
        }
    };
}

uuid_id!(TenantId, Kind::Application);
uuid_id!(EndpointId, Kind::Endpoint);
uuid_id!(EventId, Kind::Message);
uuid_id!(TokenId);
uuid_id!(KeyId);
uuid_id!(NodeId);
uuid_id!(RequestId);
uuid_id!(BroadcastId);
uuid_id!(RecoveryId);

impl EventId {
    /// The bits of a UUIDv7 that follow its time in milliseconds.
    const BITS_AFTER_TIME: u32 = 80;

    pub fn accepted_at(self) -> Time {
        let millis = (self.0.as_u128() >> Self::BITS_AFTER_TIME) as i64;
        Time::from_timestamp_millis(millis).unwrap_or_default()
    }

    /// Sorts before every event accepted at or after `time`, and after all others.
    pub fn first_at(time: Time) -> Self {
        let millis = time.timestamp_millis().clamp(0, (1 << 48) - 1) as u128;
        Self(Uuid::from_u128(millis << Self::BITS_AFTER_TIME))
    }
}

/// A delivery is named by its event and its endpoint, which spares it an id and an index.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct DeliveryId {
    pub event: EventId,
    pub endpoint: EndpointId,
}

impl fmt::Display for DeliveryId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}_{}", self.event.0.simple(), self.endpoint.0.simple())
    }
}

impl FromStr for DeliveryId {
    type Err = NotAnId;

    fn from_str(text: &str) -> Result<Self, NotAnId> {
        let (event, endpoint) = text.split_once('_').ok_or(NotAnId)?;
        Ok(Self { event: event.parse()?, endpoint: endpoint.parse()? })
    }
}

impl Serialize for DeliveryId {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}
