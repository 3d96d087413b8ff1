//! Pushcart is a webhook delivery server on PostgreSQL. This library runs it inside another
//! program: load a [`Config`], start a [`Server`], and add your own [`plugin`]s.
//!
//! An event moves one way: `api` and `sources` → `services` → `engine` → `plugins` → `destinations`.

/// Calls a part's constructor with a clone of each argument, and puts the part in an `Arc`.
macro_rules! part {
    ($part:ident($($argument:expr),*)) => {
        std::sync::Arc::new($part::new($($argument.clone()),*))
    };
}

mod api;
mod cli;
mod config;
mod console;
mod destinations;
mod engine;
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
pub use destinations::egress::Resolver;
pub use plugins::embedding as plugin;
pub use server::{Server, ServerBuilder, StartError};
