//! Publishing: the one way in for events, from any API or source.

mod messages;
mod rate_limit;
mod svix;

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use derive_new::new;
use serde::Serialize;
use utoipa::ToSchema;

pub use self::messages::{BusMessage, MessagePublisher, StagedMessages};
pub use self::rate_limit::RateLimiter;
pub use self::svix::{Sent, SvixMessage, SvixPublisher};
use super::{Action, Caller, Credentials, auth::Authenticator, catalog::Enforcer};
use crate::engine::{Enqueuer, Receipt, STALE_TENANT};
use crate::model::event::parse::{Parsed, Published};
use crate::model::shard::{SHARD_UNAVAILABLE, TENANT_MOVING};
use crate::model::{Error, ErrorKind, Result, Tenant};
use crate::plugins::Plugins;
use crate::store::{Freshness, TenantCache};
use crate::telemetry::{Metrics, Span, Tracer};

/// How often events are matched to tenants that keep changing.
const TRIES: usize = 10;

#[derive(new)]
#[allow(clippy::too_many_arguments, reason = "each is a step of publishing")]
pub struct Publisher {
    tenants: Arc<TenantCache>,
    auth: Arc<Authenticator>,
    rate_limiter: Arc<RateLimiter>,
    enforcer: Arc<Enforcer>,
    plugins: Arc<Plugins>,
    enqueuer: Arc<Enqueuer>,
    metrics: Arc<Metrics>,
    tracer: Arc<Tracer>,
}

/// Whose events a request brings.
#[derive(Clone, Copy)]
pub enum Addressee<'a> {
    /// By its id or apiKey.
    Tenant(&'a str),
    /// Each event names its own. For the admin and server keys.
    NamedByEach,
    /// That of the relay token.
    Relay,
}

/// What a request asks for, once its API has read it.
pub struct Publication {
    pub published: Published,
    /// The control chain for these events. For the admin.
    pub control_plugins: Vec<String>,
    /// `key=value`, for the control plugins.
    pub properties: Vec<String>,
    pub traceparent: Option<String>,
}

impl From<Published> for Publication {
    fn from(published: Published) -> Self {
        Self { published, control_plugins: Vec::new(), properties: Vec::new(), traceparent: None }
    }
}

#[derive(Serialize, ToSchema)]
#[serde(untagged)]
pub enum Receipts {
    One(Receipt),
    Many(Vec<Receipt>),
}

impl Publisher {
    /// Stores all of the events or none, and returns once they are on disk. `read` is called only for a caller who
    /// may publish, and again for each try.
    pub async fn publish<Read>(
        &self,
        credentials: &Credentials,
        to: Addressee<'_>,
        read: impl Fn() -> Read,
    ) -> Result<Receipts>
    where
        Read: Future<Output = Result<Publication>>,
    {
        self.publish_uncounted(credentials, to, read).await.inspect_err(|error| self.count_refusal(error))
    }

    async fn publish_uncounted<Read>(
        &self,
        credentials: &Credentials,
        to: Addressee<'_>,
        read: impl Fn() -> Read,
    ) -> Result<Receipts>
    where
        Read: Future<Output = Result<Publication>>,
    {
        let (read, span) = (&read, &OnceLock::new());
        let published = with_current_tenants(|freshness| async move {
            let caller = self.auth.authenticate(credentials, freshness).await?;
            let tenant = addressed_tenant(&caller, to).await?;
            let Publication { published, control_plugins, properties, traceparent } = read().await?;
            if !control_plugins.is_empty() && !caller.is_admin() {
                return Err(Error::forbidden("controlPluginName: only the admin may choose control plugins"));
            }
            let is_traced = !matches!(to, Addressee::Relay);
            let span = is_traced.then(|| span.get_or_init(|| self.tracer.publish(traceparent.as_deref())));
            let traceparent = span.and_then(Span::traceparent);

            let server_catalog = self.enforcer.server_versions(freshness).await?;
            let mut named = HashMap::new();
            let mut events = Vec::with_capacity(published.events.len());
            for (index, Parsed { tenant: name, mut event }) in published.events.into_iter().enumerate() {
                let accepting = async {
                    let tenant = self.tenant_of(name, to, tenant.as_ref(), &mut named, freshness).await?;
                    self.enforcer.enforce(&tenant, &server_catalog, &mut event).await?;
                    event.plugin_state = self.plugins.initial_state(&tenant, &control_plugins, &properties).await?;
                    event.traceparent.clone_from(&traceparent);
                    Ok((tenant, event))
                };
                let with_index =
                    |error: Error| if published.is_array { error.at(format_args!("[{index}]")) } else { error };
                events.push(accepting.await.map_err(with_index)?);
            }
            if events.is_empty() {
                // No insert will check the cached credentials.
                self.auth.authenticate(credentials, Freshness::Current).await?;
                return Ok(Receipts::Many(Vec::new()));
            }
            let tokens = self.rate_limiter.take(&events).await?;
            let receipts = self.enqueuer.enqueue(events).await?;
            tokens.spend(&receipts);
            Ok(if published.is_array { Receipts::Many(receipts) } else { Receipts::One(receipts[0]) })
        });
        published.await
    }

    /// For a refusal that does not come from [`Self::publish`].
    pub fn count_refusal(&self, error: &Error) {
        self.metrics.publish_refused(error.code);
    }

    async fn tenant_of(
        &self,
        name: Option<String>,
        to: Addressee<'_>,
        addressed: Option<&Arc<Tenant>>,
        named: &mut HashMap<String, Arc<Tenant>>,
        freshness: Freshness,
    ) -> Result<Arc<Tenant>> {
        match (addressed, name) {
            (Some(tenant), Some(name)) if !tenant.has_name(&name) => Err(Error::invalid(match to {
                Addressee::Relay => "tenantId: is not the token's tenant",
                _ => "tenantId: is not the tenant of the path",
            })),
            (Some(tenant), _) => Ok(tenant.clone()),
            (None, None) => Err(Error::invalid("tenantId: missing; /v1/events needs a tenant's id or apiKey")),
            (None, Some(name)) => {
                if let Some(tenant) = named.get(&name) {
                    return Ok(tenant.clone());
                }
                let tenant = self.tenants.by_name(&name, freshness).await?;
                let tenant = tenant.ok_or_else(|| Error::not_found("tenant").at("tenantId"))?;
                Ok(named.entry(name).or_insert(tenant).clone())
            }
        }
    }
}

async fn addressed_tenant(caller: &Caller, to: Addressee<'_>) -> Result<Option<Arc<Tenant>>> {
    match (to, caller.own_tenant()) {
        (Addressee::Tenant(name), _) => caller.tenant(name, Action::Publish).await.map(Some),
        (Addressee::NamedByEach, _) => caller.require_server(Action::Publish).map(|()| None),
        (Addressee::Relay, Some(own)) => caller.tenant(&own.api_key, Action::Relay).await.map(Some),
        (Addressee::Relay, None) => Err(Error::forbidden("the relay needs a tenant's token of scope relay")),
    }
}

/// Works from cached tenants first. The insert notices if those were out of date, and a refusal is checked again.
async fn with_current_tenants<T, Try: Future<Output = Result<T>>>(publish: impl Fn(Freshness) -> Try) -> Result<T> {
    let (mut freshness, mut tries) = (Freshness::Cached, 1);
    loop {
        let may_come_from_cache = |error: &Error| {
            let is_refusal =
                matches!(error.kind, ErrorKind::Forbidden | ErrorKind::NotFound | ErrorKind::Unprocessable);
            freshness == Freshness::Cached && (is_refusal || [TENANT_MOVING, SHARD_UNAVAILABLE].contains(&error.code))
        };
        match publish(freshness).await {
            Err(error) if tries < TRIES && (error.code == STALE_TENANT || may_come_from_cache(&error)) => {}
            result => return result,
        }
        (freshness, tries) = (Freshness::Current, tries + 1);
    }
}
