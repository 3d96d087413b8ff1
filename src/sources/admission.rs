//! Judges messages as the API judges requests, and stages those that pass.

use std::{collections::HashMap, sync::Arc};

use super::bus::{Message, printable};
use crate::{
    app::App,
    config::sources::SourceSettings,
    engine::enqueue::{self, Staged},
    error::{Error, ErrorKind, Result},
    model::{
        event::{Dedupe, NewEvent, parse::Parsed},
        ids::{EventId, TenantId},
        tenant::Tenant,
    },
    plugins,
    store::{Conn, source::TENANT_UNREADABLE, tenant_cache::Freshness},
};

/// Keeps a transaction short when tenants have many endpoints.
const MOST_DELIVERIES: usize = 50_000;

/// A message's index in its batch, and why it is refused.
pub type Refusal = (usize, Error);

/// What is to become of a batch's first messages.
pub struct Verdicts {
    /// How many were judged: at least one, if there was one.
    pub judged: usize,
    pub refusals: Vec<Refusal>,
    events: Vec<(Arc<Tenant>, NewEvent)>,
    /// Of each event's message.
    indexes: Vec<usize>,
}

/// Events in a transaction that has not committed yet.
pub struct Admitted {
    pub staged: Staged,
    /// Those that are not duplicates.
    pub new: Vec<(TenantId, EventId)>,
    /// Refusals that only the database could find.
    pub conflicts: Vec<Refusal>,
}

/// Fails only for reasons that lie with the server, never with a message.
pub async fn judge(app: &App, source: &SourceSettings, messages: &[Message], freshness: Freshness) -> Result<Verdicts> {
    let mut judge = Judge { app, source, freshness, tenants: HashMap::new(), barred: HashMap::new() };
    let (mut events, mut indexes, mut refusals) = (Vec::new(), Vec::new(), Vec::new());
    let mut deliveries = 0;
    for (index, message) in messages.iter().enumerate() {
        match judge.judge(message).await {
            Ok((tenant, event)) => {
                deliveries += tenant.endpoints.len();
                events.push((tenant, event));
                indexes.push(index);
            }
            Err(error) if !is_refusal(&error) => return Err(error),
            Err(refusal) => refusals.push((index, refusal)),
        }
        if deliveries >= MOST_DELIVERIES {
            break;
        }
    }
    Ok(Verdicts { judged: events.len() + refusals.len(), refusals, events, indexes })
}

/// One tenant's slow schema must not stop a source that others share.
fn is_refusal(error: &Error) -> bool {
    !error.is_transient() || error.code == plugins::SCHEMA_TOO_SLOW
}

impl Verdicts {
    /// `None` if a tenant has changed since: roll back, and judge again as `Current`.
    pub async fn stage(&mut self, app: &App, tx: &mut Conn) -> Result<Option<Admitted>> {
        let tenants: Vec<_> = self.events.iter().map(|(tenant, _)| tenant.id).collect();
        let staged = match enqueue::stage(app, tx, std::mem::take(&mut self.events)).await {
            Err(error) if error.code == enqueue::STALE_TENANT => return Ok(None),
            staged => staged?,
        };
        let (mut new, mut conflicts) = (Vec::new(), Vec::new());
        for ((index, tenant), receipt) in self.indexes.iter().zip(tenants).zip(&staged.receipts) {
            match receipt {
                Ok(receipt) => new.extend((!receipt.duplicate).then_some((tenant, receipt.id))),
                Err(error) if error.is_transient() => return Err(error.clone()),
                Err(conflict) => conflicts.push((*index, conflict.clone())),
            }
        }
        Ok(Some(Admitted { staged, new, conflicts }))
    }
}

struct Judge<'a> {
    app: &'a App,
    source: &'a SourceSettings,
    freshness: Freshness,
    /// Each name is looked up once in a batch, and once more if it leads to a refusal.
    tenants: HashMap<String, (Option<Arc<Tenant>>, Freshness)>,
    /// By name, the tenants that cannot be read or whose schema ran out of time. They get one try in a batch.
    barred: HashMap<String, Error>,
}

impl Judge<'_> {
    async fn judge(&mut self, message: &Message) -> Result<(Arc<Tenant>, NewEvent)> {
        let mut parsed = self.source.format.parse(&message.body)?;
        let tenant = match self.permitted_tenant(&parsed, self.freshness).await {
            // Staging checks an acceptance against the tenant's version, but nothing would check a refusal.
            Err(refusal) if !refusal.is_transient() => self.permitted_tenant(&parsed, Freshness::Current).await,
            outcome => outcome,
        }?;
        if let (None, Some(position)) = (&parsed.event.dedupe, &message.position) {
            parsed.event.dedupe =
                Some(Dedupe::Position { source: self.source.name.clone(), position: position.clone() });
        }
        Ok((tenant, parsed.event))
    }

    async fn permitted_tenant(&mut self, parsed: &Parsed, freshness: Freshness) -> Result<Arc<Tenant>> {
        let source = self.source;
        let name = source.tenant.as_deref().or(parsed.tenant.as_deref());
        let name =
            name.ok_or_else(|| Error::invalid("tenantId: the message names no tenant, and the source sets none"))?;
        if let Some(error) = self.barred.get(name) {
            return Err(error.clone());
        }
        self.check_tenant(name, parsed, freshness).await.map_err(|error| {
            let error = if error.kind == ErrorKind::Internal { unreadable(source, name, &error) } else { error };
            if [TENANT_UNREADABLE, plugins::SCHEMA_TOO_SLOW].contains(&error.code) {
                self.barred.insert(name.to_owned(), error.clone());
            }
            error
        })
    }

    async fn check_tenant(&mut self, name: &str, parsed: &Parsed, freshness: Freshness) -> Result<Arc<Tenant>> {
        let tenant = self.look_up(name, freshness).await?.ok_or_else(|| {
            Error::new(ErrorKind::NotFound, "unknown_tenant", format!("tenantId: no such tenant: {name}"))
        })?;
        if let Some(named) = parsed.tenant.as_deref().filter(|named| !is_name_of(&tenant, named)) {
            return Err(Error::invalid(format!("tenantId: {named} is not the source's tenant, {name}")));
        }
        plugins::enforce_catalog(self.app, &tenant, &parsed.event).await?;
        Ok(tenant)
    }

    async fn look_up(&mut self, name: &str, freshness: Freshness) -> Result<Option<Arc<Tenant>>> {
        if let Some((tenant, known_as)) = self.tenants.get(name)
            && (*known_as == Freshness::Current || freshness == Freshness::Cached)
        {
            return Ok(tenant.clone());
        }
        let tenant = self.app.directory.by_name(name, freshness).await?;
        self.tenants.insert(name.to_owned(), (tenant.clone(), freshness));
        Ok(tenant)
    }
}

/// One tenant's damaged data must not stop a source that others share, so its messages wait as rejects.
fn unreadable(source: &SourceSettings, tenant: &str, error: &Error) -> Error {
    tracing::error!(source = source.name, tenant = printable(tenant), %error, "cannot read a tenant's stored data");
    let cause = format!("the stored data of tenant {tenant} cannot be read; the log says why. Mend it, then replay");
    Error::new(ErrorKind::Unprocessable, TENANT_UNREADABLE, cause)
}

pub fn is_name_of(tenant: &Tenant, name: &str) -> bool {
    name == tenant.api_key || name.parse().is_ok_and(|id| tenant.id == id)
}
