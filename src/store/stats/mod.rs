//! Figures about deliveries and nodes.

pub mod backlog;
pub mod concerns;
pub mod counts;
mod histogram;
pub mod leading;
pub mod nodes;
pub mod rollup;
mod sums;

pub use self::sums::Sums;
