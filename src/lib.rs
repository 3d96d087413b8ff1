//! Pushcart is a webhook delivery server on PostgreSQL. This library runs it inside another
//! program: load a [`Config`], start a [`Server`], and add your own [`plugin`]s.
//!
//! An event moves one way: `api` and `sources` → `intake` → `store` → `dispatch` → `outbound`.

mod api;
mod app;
mod cli;
mod config;
mod console;
mod destinations;
mod engine;
mod error;
mod fair;
mod model;
mod plugins;
mod server;
mod services;
mod sources;
mod store;
mod telemetry;

#[doc(hidden)]
pub use cli::main as run_command_line;
pub use config::{Config, ConfigError};
pub use destinations::http::Resolver;
pub use plugins::embedding as plugin;
pub use server::{Server, ServerBuilder, StartError};
