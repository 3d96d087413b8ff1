//! Logs, metrics and traces.

pub mod logs;
mod metrics;
mod otel_variables;
mod traces;

pub use metrics::Metrics;
pub use traces::{Span, Tracer};
