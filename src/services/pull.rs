//! Receiving a `pull:` endpoint's events, and acknowledging them.

use std::{sync::Arc, time::Duration};

use serde::Serialize;
use tokio::time::Instant;
use utoipa::ToSchema;

use super::auth::Authenticator;
use super::{Action, Caller, replay::not_active};
use crate::engine::{Puller, Received, Recipient, stale_tenant};
use crate::fair::{Limits, Resource};
use crate::model::pull::{AckInput, Ignored, MAX_EVENTS, Poll, Receipt, ReceiveInput};
use crate::model::{EndpointState, Error, ErrorKind, Result};
use crate::plugins::Plugins;

/// How often a request looks its tenant up again, because it has changed.
const MAX_LOOKUPS: usize = 20;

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

    /// Never returns [`Received::Outdated`].
    pub async fn receive(
        &self,
        caller: Caller,
        tenant: &str,
        endpoint: &str,
        input: ReceiveInput,
        has_hung_up: impl Fn() -> bool + Sync,
    ) -> Result<Received> {
        let mut recipient = self.pollable(&caller, tenant, endpoint).await?;
        let poll @ Poll { wait, .. } = input.parse()?;
        let (identity, deadline) = (caller.identity(), Instant::now() + wait);
        // One that waits counts among the pollers, in place of the caller's open requests.
        let _waiting = (!wait.is_zero()).then(|| self.waiting.try_acquire(recipient.tenant.id, 1)).transpose()?;
        let _caller = wait.is_zero().then_some(caller);
        for _ in 0..MAX_LOOKUPS {
            let received = match wait.is_zero() {
                true => self.puller.receive(&recipient, poll).await?,
                false => self.puller.wait_and_receive(&recipient, poll, deadline, &has_hung_up).await?,
            };
            if !matches!(received, Received::Outdated) {
                return Ok(received);
            }
            // The change may have revoked the credentials.
            recipient = self.pollable(&self.auth.resume(&identity).await?, tenant, endpoint).await?;
        }
        Err(stale_tenant())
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

async fn recipient(caller: &Caller, tenant: &str, endpoint: &str) -> Result<Recipient> {
    let tenant = caller.tenant(tenant, Action::Pull).await?;
    Ok(Recipient { endpoint: tenant.endpoint_named(endpoint)?.clone(), tenant })
}

fn not_pull() -> Error {
    Error::conflict("not_pull_endpoint", "the endpoint's url is not pull:, so its events are sent to it")
}
