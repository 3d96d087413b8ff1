//! What callers can do, one service for each use. Every API, the console and the sources go through these, which
//! check the caller's rights and write the audit log.

pub mod across_tenants;
pub mod audit_log;
pub mod auth;
pub mod broadcasts;
pub mod browsing;
pub mod bulk_recoveries;
pub mod catalog;
pub mod change;
pub mod concerns;
pub mod deliveries;
pub mod endpoints;
pub mod erasure;
pub mod events;
pub mod idempotency;
pub mod keys;
pub mod killbill;
pub mod monitoring;
pub mod page;
pub mod plugins;
pub mod profiles;
pub mod publish;
pub mod pull;
pub mod recoveries;
pub mod rejects;
pub mod replay;
pub mod schedule;
pub mod sessions;
pub mod sources;
mod span;
pub mod stats;
pub mod tenants;
mod time_limit;
pub mod tokens;
pub mod transforms;
pub mod values;

pub use self::audit_log::audit;
pub use self::auth::{Action, Caller, Credentials, Identity, unauthenticated};
