//! Reads external buses. Each kind is a [`bus::Reader`]; one runner stores what any of them reads.

mod admission;
mod bus;
#[cfg(feature = "kafka")]
mod kafka;
pub mod killbill;
mod nats;
mod outbox;
mod progress;
mod rabbitmq;
pub mod rejects;
pub mod relay;
mod row_security;
mod runner;
pub mod status;
mod storing;

use std::sync::Arc;

use self::bus::Bus;
pub use self::bus::{describe, in_time};
use crate::{
    app::App,
    config::sources::{BusSettings, SourceSettings},
    engine::supervisor::Supervisor,
};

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
    in_time("connecting", bus_of(settings).check(&settings.address))
        .await
        .map_err(|error| format!("{}: {}", settings.address, describe(&error)))
}

fn bus_of(settings: &SourceSettings) -> &dyn Bus {
    match &*settings.bus {
        BusSettings::KillBill(bus) => bus,
        BusSettings::Outbox(bus) => bus,
        BusSettings::Nats(bus) => bus,
        BusSettings::RabbitMq(bus) => bus,
        #[cfg(feature = "kafka")]
        BusSettings::Kafka(bus) => bus,
    }
}
