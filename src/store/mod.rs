//! All of Pushcart's own SQL.

pub mod all_endpoints;
mod any_case;
pub mod audit;
pub mod audit_search;
pub mod broadcast;
pub mod catalog;
pub mod console;
mod db;
pub mod email;
pub mod embedded;
pub mod endpoint;
pub mod followed;
pub mod history;
pub mod idempotency;
pub mod idempotent_request;
pub mod import;
pub mod moving;
pub mod node;
pub mod plugin;
pub mod plugin_config;
pub mod queue;
pub mod reject;
pub mod remaining;
pub mod retention;
pub mod sealed;
pub mod secrets;
pub mod server_key;
pub mod shards;
pub mod source;
pub mod stats;
pub mod tenant;
pub mod tenant_cache;
pub mod tenant_profile;
pub mod tenant_value;
pub mod token;
pub mod token_bucket;

pub use self::db::{
    ALREADY_STORED, Clock, Conn, Db, DbOptions, DedicatedConn, Host, LOCKED, SHARD_MOVED, Shard, Tx, UNREACHABLE,
    Worker,
};
pub use self::secrets::Vault;
pub use self::tenant_cache::{Freshness, TenantCache};
