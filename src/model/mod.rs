//! Plain types and pure rules. Nothing here does I/O, and only `clock` has state.

pub mod attempt;
pub mod attempt_id;
pub mod channels;
pub mod clock;
pub mod concern;
pub mod delivery;
pub mod email;
pub mod endpoint;
pub mod error;
pub mod event;
pub mod filter;
pub mod ids;
pub mod interval;
pub mod json_error;
pub mod json_schema;
pub mod json_text;
pub mod limits;
pub mod link;
pub mod merge_patch;
pub mod metadata;
pub mod plugin;
pub mod profile;
pub mod pull;
pub mod recovery;
pub mod retry;
pub mod schedule;
pub mod search;
pub mod server_list;
pub mod shard;
pub mod svix_id;
pub mod tenant;
pub mod text;
pub mod time_text;

pub use self::endpoint::{Endpoint, EndpointState};
pub use self::error::{Error, ErrorKind, Result};
pub use self::ids::{
    BroadcastId, DeliveryId, EndpointId, EventId, KeyId, NodeId, RecoveryId, RequestId, TenantId, TokenId,
};
pub use self::{delivery::Outcome, event::NewEvent, schedule::Schedule, shard::ShardId, tenant::Tenant};

pub type Time = chrono::DateTime<chrono::Utc>;
