//! What happened, and making it happen again: events, deliveries, replay and statistics.

pub mod deliveries;
pub mod events;
mod span;

use crate::model::{
    Time,
    delivery::Outcome,
    ids::{EndpointId, TenantId},
};
use std::time::Duration;
#[derive(Default)]
pub struct StatsRecorder;
impl StatsRecorder {
    pub fn attempt(&self, tenant: TenantId, endpoint: EndpointId, at: Time, took: Duration, succeeded: bool) {}
    pub fn finished(&self, tenant: TenantId, endpoint: EndpointId, at: Time, outcome: Outcome, count: u64) {}
}
