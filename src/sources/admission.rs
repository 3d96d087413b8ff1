//! Judges messages as the API judges requests, and stages those that pass.

use std::{collections::HashMap, sync::Arc};

use super::{SourceSettings, bus::Message};
use crate::{
    app::App,
    directory::Freshness,
    error::{Error, ErrorKind, Result},
    intake::{self, Parsed, Staged},
    model::{
        event::{Dedupe, NewEvent},
        tenant::Tenant,
    },
    plugins,
    store::Tx,
};

/// Keeps a transaction short when tenants have many endpoints.
const MOST_DELIVERIES: usize = 50_000;
/// A tenant that changes this often in a row is better waited out.
const MOST_TRIES: usize = 5;

/// An open transaction that holds the events of a batch's first messages.
pub struct Admitted {
    pub tx: Tx,
    pub staged: Staged,
    /// How many of the messages were judged: at least one, if there was one.
    pub judged: usize,
    /// Events that are not duplicates.
    pub new: u64,
    /// Each with its message's index, in order.
    pub refusals: Vec<(usize, Error)>,
}

/// Fails only for reasons that lie with the server, never with a message.
pub async fn admit(app: &App, source: &SourceSettings, messages: &[Message]) -> Result<Admitted> {
    let mut outcome = admit_once(app, source, messages, Freshness::Cached).await;
    for _ in 1..MOST_TRIES {
        if !outcome.as_ref().is_err_and(|error| error.code == intake::STALE_TENANT) {
            break;
        }
        outcome = admit_once(app, source, messages, Freshness::Current).await;
    }
    outcome
}

async fn admit_once(
    app: &App,
    source: &SourceSettings,
    messages: &[Message],
    freshness: Freshness,
) -> Result<Admitted> {
    let mut judge = Judge { app, source, freshness, tenants: HashMap::new() };
    let (mut events, mut indexes, mut refusals) = (Vec::new(), Vec::new(), Vec::new());
    let mut deliveries = 0;
    for (index, message) in messages.iter().enumerate() {
        match judge.judge(message).await {
            Ok((tenant, event)) => {
                deliveries += tenant.endpoints.len();
                events.push((tenant, event));
                indexes.push(index);
            }
            Err(error) if error.is_transient() => return Err(error),
            Err(refusal) => refusals.push((index, refusal)),
        }
        if deliveries >= MOST_DELIVERIES {
            break;
        }
    }
    let judged = events.len() + refusals.len();

    let mut tx = app.db.begin().await?;
    let staged = intake::stage(app, &mut tx, events).await?;
    let mut new = 0;
    for (index, receipt) in indexes.into_iter().zip(&staged.receipts) {
        match receipt {
            Ok(receipt) => new += u64::from(!receipt.duplicate),
            Err(error) if error.is_transient() => return Err(error.clone()),
            Err(refusal) => refusals.push((index, refusal.clone())),
        }
    }
    refusals.sort_by_key(|(index, _)| *index);
    Ok(Admitted { tx, staged, judged, new, refusals })
}

struct Judge<'a> {
    app: &'a App,
    source: &'a SourceSettings,
    freshness: Freshness,
    /// Each name is looked up once in a batch, and once more if it leads to a refusal.
    tenants: HashMap<String, (Option<Arc<Tenant>>, Freshness)>,
}

impl Judge<'_> {
    async fn judge(&mut self, message: &Message) -> Result<(Arc<Tenant>, NewEvent)> {
        let mut parsed = self.source.mapping.format.parse(&message.body)?;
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
        let name = source.mapping.tenant.as_deref().or(parsed.tenant.as_deref());
        let name =
            name.ok_or_else(|| Error::invalid("tenantId: the message names no tenant, and the source sets none"))?;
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

pub fn is_name_of(tenant: &Tenant, name: &str) -> bool {
    name == tenant.api_key || name.parse().is_ok_and(|id| tenant.id == id)
}
