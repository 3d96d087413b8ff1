//! Running many tenants: server keys, provisioning, limits, and what spans tenants.

mod commands;
mod erasure;
mod fanout;
mod guide;
mod idempotency;
mod keys;
mod limits;
mod lists;
mod provisioning;
mod search;
mod story;
