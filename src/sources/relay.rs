//! Takes the pushes of a running Kill Bill, which can send no credentials but those in its callback URL.

use secrecy::SecretString;

use super::admission::is_name_of;
use crate::{
    app::App,
    engine::enqueue::{self, Receipt},
    error::{Error, Result},
    model::event::format::Format,
    plugins,
    services::{self, Action, Caller, Credentials},
    store::tenant_cache::Freshness,
};

const MOST_TRIES: usize = 5;

/// A relay token that was valid when the request began.
pub struct Relay {
    credentials: Credentials,
    caller: Caller,
}

impl Relay {
    /// Comes before the body is read, so that strangers cost no memory.
    pub async fn open(app: &App, token: SecretString) -> Result<Self> {
        let credentials = Credentials::Token(token);
        let caller = services::authenticate(app, &credentials, Freshness::Cached).await?;
        Ok(Self { credentials, caller })
    }

    pub async fn publish(self, app: &App, body: &[u8]) -> Result<Receipt> {
        let mut outcome = publish_as(app, &self.caller, body).await;
        for tries in 1..MOST_TRIES {
            match &outcome {
                Err(error) if error.code == enqueue::STALE_TENANT => {}
                // The refusal may rest on a cached catalog.
                Err(error) if tries == 1 && !error.is_transient() => {}
                _ => break,
            }
            let caller = services::authenticate(app, &self.credentials, Freshness::Current).await?;
            outcome = publish_as(app, &caller, body).await;
        }
        outcome
    }
}

async fn publish_as(app: &App, caller: &Caller, body: &[u8]) -> Result<Receipt> {
    let own = caller.own_tenant().ok_or_else(|| Error::internal("a token has no tenant"))?;
    let tenant = caller.tenant(app, &own.api_key, Action::Relay).await?;
    let parsed = Format::KillBill.parse(body)?;
    if parsed.tenant.is_some_and(|named| !is_name_of(&tenant, &named)) {
        return Err(Error::invalid("tenantId: is not the token's tenant"));
    }
    plugins::enforce_catalog(app, &tenant, &parsed.event).await?;
    let receipts = enqueue::publish(app, vec![(tenant, parsed.event)]).await?;
    receipts.first().copied().ok_or_else(|| Error::internal("an event has no receipt"))
}
