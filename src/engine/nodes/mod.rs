//! The other nodes: who is there, who owns which endpoint, and how a wake reaches its owner.
//!
//! None of this is needed for correctness, which rests on leases. Wrong ownership loosens a limit
//! for a moment, and a lost notice delays work until the next sweep.

mod membership;
mod notices;
mod pollers;

pub use self::membership::{Nodes, process_name};
pub use self::{notices::Signal, pollers::PollerQueue};
