//! Logs, metrics and traces.

pub mod logs;
mod metrics;
mod traces;

pub use metrics::Metrics;
pub use traces::{Span, Tracer};
