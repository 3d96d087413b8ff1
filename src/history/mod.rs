//! What happened, and making it happen again: events, deliveries, replay and statistics.

pub mod deliveries;
pub mod events;
pub mod nodes;
pub mod recorder;
pub mod recover;
pub mod replay;
mod span;
pub mod stats;

pub use recorder::StatsRecorder;
