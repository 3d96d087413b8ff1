//! Figures about deliveries and nodes.

pub mod backlog;
pub mod nodes;
pub mod rollup;
mod sums;

pub use self::sums::Sums;
