//! Where messages go. Each kind of endpoint URL has a [`Destination`].

mod batch;
pub mod brokers;
mod cloudevents;
pub mod egress;
pub mod handler;
mod headers;
pub mod http;
pub mod isolation;
mod pull;
pub mod smtp;
#[cfg_attr(not(feature = "sqs"), path = "sqs/absent.rs")]
pub mod sqs;

use std::sync::Arc;

use async_trait::async_trait;
use derive_new::new;

pub use self::batch::BatchBody;
use crate::model::attempt::{Message, SendResult};
use crate::model::endpoint::{Format, Settings, Target};
use crate::model::{Endpoint, Result, Tenant};

/// Of settings that were not refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Checked {
    Allowed,
    /// The look-up of the endpoint's host gave no answer. The guard is asked again at each attempt.
    Unresolved,
}

#[async_trait]
pub trait Destination: Send + Sync {
    /// Refuses settings that it could not, or may not, deliver with. It may wait for a look-up.
    async fn check(&self, api_key: &str, settings: &Settings) -> Result<Checked>;

    /// Makes one attempt, which ends within the endpoint's timeout. An error means that it could not be begun.
    async fn send(&self, tenant: &Tenant, endpoint: &Endpoint, message: &Message) -> Result<SendResult>;
}

#[derive(Clone, new)]
pub struct Destinations {
    http: Arc<dyn Destination>,
    handlers: Arc<dyn Destination>,
    brokers: Arc<dyn Destination>,
    sqs: Arc<dyn Destination>,
}

impl Destinations {
    pub async fn send_batch(&self, body: BatchBody<'_>) -> Result<SendResult> {
        let (tenant, endpoint) = (body.tenant, body.endpoint);
        self.of(&endpoint.settings).send(tenant, endpoint, &body.into_message()).await
    }

    fn of(&self, settings: &Settings) -> &dyn Destination {
        match settings.target {
            Target::Http(_) => &*self.http,
            Target::Broker(_) => &*self.brokers,
            Target::Handler(_) => &*self.handlers,
            Target::Sqs(_) => &*self.sqs,
            Target::Pull => &pull::Pull,
        }
    }
}

#[async_trait]
impl Destination for Destinations {
    async fn check(&self, api_key: &str, settings: &Settings) -> Result<Checked> {
        self.of(settings).check(api_key, settings).await
    }

    async fn send(&self, tenant: &Tenant, endpoint: &Endpoint, message: &Message) -> Result<SendResult> {
        if endpoint.settings.batch.is_some() {
            let mut body = BatchBody::new(tenant, endpoint);
            body.push(message);
            return self.send_batch(body).await;
        }
        let destination = self.of(&endpoint.settings);
        match endpoint.settings.format {
            Format::Json => destination.send(tenant, endpoint, message).await,
            Format::CloudEvents => destination.send(tenant, endpoint, &cloudevents::wrap(endpoint, message)).await,
        }
    }
}
