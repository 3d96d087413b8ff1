//! The one way in which tenants share what is bounded.
//!
//! [`Shares`] says how much a tenant may take, and [`Rotation`] whose turn it is. Both are pure, for code that has a
//! loop of its own. [`Resource`] joins them for code that awaits a permit.

pub mod cache;
mod party;
mod resource;
mod rotation;
mod shares;
mod threads;
mod work_queue;

pub use self::resource::{Limits, Permit, Resource};
pub use self::rotation::{Rotation, Served};
pub use self::{party::Party, shares::Shares, threads::Threads, work_queue::WorkQueue};
