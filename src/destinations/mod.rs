//! Where deliveries go.

pub mod http;
