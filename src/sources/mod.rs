//! Reads external buses. Each kind is a [`bus::Reader`]; one runner stores what any of them reads.

mod bus;
#[cfg(feature = "kafka")]
mod kafka;
pub mod killbill;
mod nats;
mod outbox;
mod progress;
mod rabbitmq;
mod row_security;
mod runner;
#[cfg(feature = "sqs")]
mod sqs;
mod storing;

use std::sync::Arc;

use derive_new::new;

use self::bus::Bus;
pub use self::bus::{describe, with_timeout};
pub use self::runner::run;
use crate::config::sources::{BusSettings, SourceSettings};
use crate::services::killbill::follow::FollowedTenants;
use crate::services::publish::MessagePublisher;
use crate::store::Db;
use crate::telemetry::Metrics;

#[derive(new)]
pub struct Source {
    settings: SourceSettings,
    db: Db,
    publisher: Arc<MessagePublisher>,
    tenants: Arc<FollowedTenants>,
    metrics: Arc<Metrics>,
}

/// For `doctor`: connects, reads nothing, and says what is wrong and how to fix it.
pub async fn check(settings: &SourceSettings) -> Result<(), String> {
    with_timeout("connecting", bus_of(settings).check(&settings.address))
        .await
        .map_err(|error| format!("{}: {}", settings.address, describe(&error)))
}

fn bus_of(settings: &SourceSettings) -> &dyn Bus {
    // The clients of NATS and RabbitMQ use the process's default. An error means that there is one already.
    #[expect(deprecated, reason = "ring lacks post-quantum key exchange, but both are built on it")]
    rustls::crypto::ring::default_provider().install_default().ok();
    match &*settings.bus {
        BusSettings::KillBill(bus) => bus,
        BusSettings::Outbox(bus) => bus,
        BusSettings::Nats(bus) => bus,
        BusSettings::RabbitMq(bus) => bus,
        #[cfg(feature = "kafka")]
        BusSettings::Kafka(bus) => bus,
        #[cfg(feature = "sqs")]
        BusSettings::Sqs(bus) => bus,
    }
}
