//! Reads external buses. Each kind is a [`bus::Reader`]; one runner stores what any of them reads.

mod address;
mod admission;
mod bus;
#[cfg(feature = "kafka")]
mod kafka;
pub mod killbill;
mod mapping;
mod nats;
mod outbox;
mod progress;
mod rabbitmq;
pub mod rejects;
pub mod relay;
mod row_security;
mod runner;
mod settings;
pub mod status;
mod storing;

use std::sync::Arc;

pub use self::{
    address::Address,
    bus::{describe, in_time},
    settings::SourceSettings,
};
use crate::{app::App, engine::supervisor::Supervisor};

pub fn start(app: &App, tasks: &Supervisor) {
    for settings in &app.config.sources {
        let settings = Arc::new(settings.clone());
        tasks.spawn_graceful("source", move |app, stop| runner::run(app, settings.clone(), stop));
    }
    if !app.config.sources.is_empty() {
        tasks.spawn("source metrics", status::export_metrics);
    }
    // Also without sources: one that was removed may have left rejects.
    tasks.spawn("reject expiry", rejects::expire);
}

/// For `doctor`: connects, reads nothing, and says what is wrong and how to mend it.
pub async fn check(settings: &SourceSettings) -> Result<(), String> {
    in_time("connecting", settings.bus.check(&settings.address))
        .await
        .map_err(|error| format!("{}: {}", settings.address, describe(&error)))
}
