//! What plugins are given, and how their calls fail.

pub mod call;
pub mod failure;
