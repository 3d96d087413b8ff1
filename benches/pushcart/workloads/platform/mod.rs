//! A platform with 10,000 tenants and a million deliveries.

pub mod console;
mod fill;
pub mod incident;
pub mod lists;
