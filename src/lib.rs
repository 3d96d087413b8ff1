//! Pushcart is a webhook delivery server on PostgreSQL. This library runs it inside another
//! program: load a [`Config`], start a [`Server`], and add your own [`plugin`]s.
//!
//! An event moves one way: `api` and `sources` → `intake` → `store` → `dispatch` → `outbound`.

mod api;
mod app;
mod cli;
mod cluster;
mod config;
mod console;
mod database_url;
mod demo;
mod directory;
mod dispatch;
mod error;
mod fair;
mod history;
mod import;
mod intake;
mod maintenance;
mod manage;
mod model;
mod outbound;
mod plugins;
mod readiness;
mod secrets;
mod server;
mod sources;
mod store;
mod supervisor;
mod telemetry;

#[doc(hidden)]
pub use cli::main as run_command_line;
pub use config::{Config, ConfigError};
pub use outbound::Resolver;
pub use plugins::embedding as plugin;
pub use server::{Server, ServerBuilder, StartError};
