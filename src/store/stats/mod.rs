//! Figures about deliveries and nodes.

pub mod backlog;
