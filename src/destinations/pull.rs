//! A `pull:` endpoint, to which nothing can be sent.

use async_trait::async_trait;

use super::{Checked, Destination};
use crate::model::attempt::{Message, SendResult, Verdict};
use crate::model::{Endpoint, Result, Tenant, endpoint::Settings};

pub struct Pull;

#[async_trait]
impl Destination for Pull {
    async fn check(&self, _: &str, _: &Settings) -> Result<Checked> {
        Ok(Checked::Allowed)
    }

    /// Only a control plugin can lead an attempt here.
    async fn send(&self, _: &Tenant, _: &Endpoint, _: &Message) -> Result<SendResult> {
        Ok(SendResult::failed(Verdict::NotSent, "an attempt cannot be routed to a pull: endpoint"))
    }
}
