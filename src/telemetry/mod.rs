//! Logs, metrics and traces.

pub mod logs;
pub mod metrics;
mod otel_variables;
mod traces;

pub use self::metrics::Metrics;
pub use self::traces::{Span, Tracer};
