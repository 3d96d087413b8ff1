//! What must hold for any input, besides that nothing panics.

pub mod filter;
pub mod intake;
pub mod schedule;
pub mod url;
