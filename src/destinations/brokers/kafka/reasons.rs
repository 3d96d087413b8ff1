//! librdkafka's calls fail with a bare code. The text that says why goes to its callbacks, and is kept here.

use parking_lot::Mutex;
use rdkafka::client::{ClientContext, DefaultClientContext};
use rdkafka::{config::RDKafkaLogLevel, consumer::ConsumerContext, error::KafkaError};

#[derive(Default)]
pub struct Reasons {
    error: Mutex<String>,
    connection: Mutex<Option<String>>,
}

impl Reasons {
    /// The text of the error that the client has just returned from its queue.
    pub fn take_error(&self) -> String {
        std::mem::take(&mut self.error.lock())
    }

    /// Why a connection last failed, as far as the client's queue was polled.
    pub fn connection_failure(&self) -> Option<String> {
        self.connection.lock().clone()
    }

    pub fn take_connection_failure(&self) -> Option<String> {
        self.connection.lock().take()
    }
}

impl ClientContext for Reasons {
    fn log(&self, level: RDKafkaLogLevel, facility: &str, message: &str) {
        if facility != "FAIL" {
            DefaultClientContext.log(level, facility, message);
        } else if !matches!(level, RDKafkaLogLevel::Debug) {
            tracing::debug!(cause = message, "a connection to a Kafka broker failed");
            *self.connection.lock() = Some(without_timing(message));
        }
    }

    fn error(&self, _: KafkaError, reason: &str) {
        *self.error.lock() = without_timing(reason);
    }
}

impl ConsumerContext for Reasons {}

/// A source logs a cause once, so its text must not differ from try to try.
fn without_timing(reason: &str) -> String {
    reason.rsplit_once(" (after ").map_or(reason, |(cause, _)| cause).to_owned()
}
