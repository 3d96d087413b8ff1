//! Real brokers and databases, on loopback and in temporary folders.

#[cfg(feature = "kafka")]
mod kafka;
#[cfg(feature = "kafka")]
pub mod kafka_admin;
#[cfg(feature = "kafka")]
pub mod kafka_broker;
mod killbill;
mod nats;
mod outbox;
mod rabbitmq;
#[cfg(feature = "sqs")]
mod sqs;

#[cfg(feature = "kafka")]
pub use kafka::{Kafka, KafkaTopic};
pub use killbill::{KillBill, Session};
pub use nats::Nats;
pub use outbox::Outbox;
pub use rabbitmq::{Queue, RabbitMq};
#[cfg(feature = "sqs")]
pub use sqs::Sqs;

pub use crate::support::process;

/// In every bus's URL, and never to be seen in a log or an answer.
pub const PASSWORD: &str = "bus-password";

pub trait Bus {
    /// The source's table, without its name.
    fn source(&self) -> String;
    /// Returns once the bus has them.
    async fn send(&mut self, messages: &[String]);
    async fn crash(&mut self);
    async fn resume(&mut self);
}
