//! Receiving a `pull:` endpoint's events, and acknowledging them.

use std::{sync::Arc, time::Duration};

use async_trait::async_trait;
use serde::Serialize;
use utoipa::ToSchema;

use super::auth::Authenticator;
use super::{Action, Caller, Identity, replay::not_active};
use crate::engine::{Poller, Puller, Received, Recipient};
use crate::fair::{Limits, Resource};
use crate::model::pull::{AckInput, Ignored, MAX_EVENTS, Receipt, ReceiveInput};
use crate::model::{EndpointId, EndpointState, Error, ErrorKind, Result, TenantId};
use crate::plugins::Plugins;

#[derive(Serialize, ToSchema)]
pub struct Acknowledged {
    /// How many of the receipts made their delivery `delivered`.
    pub acknowledged: usize,
    /// The others, which changed nothing.
    pub ignored: Vec<IgnoredReceipt>,
}

#[derive(Serialize, ToSchema)]
pub struct IgnoredReceipt {
    pub receipt: String,
    pub reason: Ignored,
}

pub struct Pull {
    auth: Arc<Authenticator>,
    plugins: Arc<Plugins>,
    puller: Arc<Puller>,
    /// Each that waits keeps a connection of the listener, and must leave some to other requests.
    waiting: Resource,
}

impl Pull {
    pub fn new(auth: Arc<Authenticator>, plugins: Arc<Plugins>, puller: Arc<Puller>, connections: usize) -> Self {
        let limits = Limits::new("pollers are waiting", (connections * 5 / 8).max(2), Duration::ZERO);
        let waiting = Resource::new(Limits { allowance: 4, refusal: ErrorKind::TooManyRequests, ..limits });
        Self { auth, plugins, puller, waiting }
    }

    pub fn waiting(&self) -> usize {
        self.waiting.in_use()
    }

    /// `None` if there are no events.
    pub async fn receive(
        &self,
        caller: Caller,
        tenant: &str,
        endpoint: &str,
        input: ReceiveInput,
        has_hung_up: impl Fn() -> bool + Sync,
    ) -> Result<Option<Received>> {
        let (recipient, poll) = (self.pollable(&caller, tenant, endpoint).await?, input.parse()?);
        let (identity, endpoint, waits) = (caller.identity(), recipient.endpoint.id, !poll.wait.is_zero());
        // One that waits counts among the pollers, in place of the caller's open requests.
        let _waiting = waits.then(|| self.waiting.try_acquire(recipient.tenant.id, 1)).transpose()?;
        let _caller = (!waits).then_some(caller);
        let request = Request { pull: self, identity, tenant: recipient.tenant.id, endpoint, has_hung_up };
        self.puller.receive(&request, recipient, poll).await
    }

    /// It takes the receipts of an endpoint that has been given a URL since.
    pub async fn ack(&self, caller: &Caller, tenant: &str, endpoint: &str, input: AckInput) -> Result<Acknowledged> {
        let recipient = recipient(caller, tenant, endpoint).await?;
        if input.receipts.len() > MAX_EVENTS {
            return Err(Error::invalid(format!("receipts: more than the limit of {MAX_EVENTS}")));
        }
        // Receipts are opaque, so a malformed one is only one that names nothing.
        let own = |text: &String| text.parse().ok().filter(|receipt: &Receipt| receipt.is_of(recipient.endpoint.id));
        let receipts: Vec<_> = input.receipts.iter().map(own).collect();
        if !recipient.endpoint.settings.is_pull() && receipts.iter().all(Option::is_none) {
            return Err(not_pull());
        }
        let mut reasons = self.puller.ack(&recipient, receipts.iter().flatten().copied().collect()).await?;
        let (count, mut ignored) = (receipts.len(), Vec::new());
        for (text, receipt) in input.receipts.into_iter().zip(receipts) {
            let reason = receipt.map_or(Some(Ignored::Unknown), |receipt| {
                let reason = reasons.get(&receipt).copied();
                // In case that the request names it again.
                reasons.entry(receipt).or_insert(Ignored::Duplicate);
                reason
            });
            ignored.extend(reason.map(|reason| IgnoredReceipt { receipt: text, reason }));
        }
        Ok(Acknowledged { acknowledged: count - ignored.len(), ignored })
    }

    async fn pollable(&self, caller: &Caller, tenant: &str, endpoint: &str) -> Result<Recipient> {
        let recipient = recipient(caller, tenant, endpoint).await?;
        let Recipient { tenant, endpoint } = &recipient;
        if !endpoint.settings.is_pull() {
            return Err(not_pull());
        }
        if endpoint.state == EndpointState::Disabled {
            return Err(not_active(Some(endpoint.state)));
        }
        // `plugins.control` may have been set since the endpoint was saved.
        self.plugins
            .check_pull(&endpoint.settings)
            .map_err(|error| Error::conflict("control_plugins", error.detail))?;
        tenant.check_not_held()?;
        Ok(recipient)
    }
}

struct Request<'a, F> {
    pull: &'a Pull,
    identity: Identity,
    tenant: TenantId,
    endpoint: EndpointId,
    has_hung_up: F,
}

#[async_trait]
impl<F: Fn() -> bool + Sync> Poller for Request<'_, F> {
    /// The change to the tenant may have revoked the credentials.
    async fn look_up_again(&self) -> Result<Recipient> {
        let caller = self.pull.auth.resume(&self.identity).await?;
        self.pull.pollable(&caller, &self.tenant.to_string(), &self.endpoint.to_string()).await
    }

    fn has_hung_up(&self) -> bool {
        (self.has_hung_up)()
    }
}

async fn recipient(caller: &Caller, tenant: &str, endpoint: &str) -> Result<Recipient> {
    let tenant = caller.tenant(tenant, Action::Pull).await?;
    Ok(Recipient { endpoint: tenant.endpoint_named(endpoint)?.clone(), tenant })
}

fn not_pull() -> Error {
    Error::conflict("not_pull_endpoint", "the endpoint's url is not pull:, so its events are sent to it")
}
