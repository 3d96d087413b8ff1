//! Stands in for the SQS destination in a build without Amazon's SDK.

use std::sync::Arc;

use async_trait::async_trait;

use crate::destinations::{Checked, Destination, http::HttpDestination};
use crate::model::attempt::{Message, SendResult, Verdict};
use crate::model::{Endpoint, Error, Result, Tenant, endpoint::Settings};

const CAUSE: &str = "this build has no SQS client; build with `--features sqs`";

pub struct SqsDestination;

impl SqsDestination {
    pub fn new(_: Arc<HttpDestination>) -> Self {
        Self
    }
}

#[async_trait]
impl Destination for SqsDestination {
    async fn check(&self, _: &str, _: &Settings) -> Result<Checked> {
        Err(Error::invalid(CAUSE).at("url"))
    }

    async fn send(&self, _: &Tenant, _: &Endpoint, _: &Message) -> Result<SendResult> {
        Ok(SendResult::failed(Verdict::NotSent, CAUSE))
    }
}
