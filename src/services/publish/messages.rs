//! Publishes a source's messages. One that a request would be refused for becomes a reject, and fails no other.

use std::{collections::HashMap, sync::Arc};

use bytes::Bytes;
use derive_new::new;
use sha2::{Digest, Sha256};

use super::{Publisher, with_current_tenants};
use crate::config::sources::SourceSettings;
use crate::engine::Staged;
use crate::model::event::Dedupe;
use crate::model::event::parse::Parsed;
use crate::model::{Error, ErrorKind, EventId, NewEvent, Result, ShardId, Tenant, TenantId, clock, limits};
use crate::services::catalog::SCHEMA_TOO_SLOW;
use crate::store::catalog::ServerVersions;
use crate::store::reject::{NewReject, TENANT_UNREADABLE};
use crate::store::{Db, Freshness, Tx, Vault, secrets::Purpose};
use crate::telemetry::logs::printable;

/// Keeps a transaction short when tenants have many endpoints.
const MAX_DELIVERIES: usize = 50_000;

#[derive(Clone)]
pub struct BusMessage {
    /// The message's identity on its bus, if it has one.
    pub position: Option<String>,
    pub body: Bytes,
}

/// A batch's first messages, in a transaction that has not committed yet. Announce `staged` after the commit.
pub struct StagedMessages {
    pub tx: Tx,
    pub staged: Staged,
    /// How many of the messages: at least one, if there was one.
    pub count: usize,
    /// The events that are not duplicates.
    pub new: Vec<(ShardId, TenantId, EventId)>,
    /// Those that are refused, by their index, ready to be stored.
    pub rejects: Vec<(usize, NewReject)>,
}

#[derive(new)]
pub struct MessagePublisher {
    db: Db,
    vault: Arc<Vault>,
    publisher: Arc<Publisher>,
}

impl MessagePublisher {
    /// Fails only for reasons that lie with the server, never with a message.
    pub async fn stage(&self, source: &SourceSettings, messages: &[BusMessage]) -> Result<StagedMessages> {
        with_current_tenants(|freshness| self.stage_once(source, messages, freshness)).await
    }

    /// Like [`Self::stage`], without the cache: it may still have the schema that was too slow for these messages.
    pub async fn stage_rejects(&self, source: &SourceSettings, messages: &[BusMessage]) -> Result<StagedMessages> {
        with_current_tenants(|_| self.stage_once(source, messages, Freshness::Current)).await
    }

    async fn stage_once(
        &self,
        source: &SourceSettings,
        messages: &[BusMessage],
        freshness: Freshness,
    ) -> Result<StagedMessages> {
        let (tenants, failed) = Default::default();
        let mut checker =
            Checker { publisher: &self.publisher, source, freshness, tenants, server_catalog: None, failed };
        let (mut events, mut origins, mut refusals, mut deliveries) = (Vec::new(), Vec::new(), Vec::new(), 0);
        for (index, message) in messages.iter().enumerate() {
            match checker.check(message).await {
                Ok((tenant, event)) => {
                    deliveries += tenant.endpoints.len();
                    origins.push((index, tenant.shard, tenant.id));
                    events.push((tenant, event));
                }
                // One tenant's slow schema must not stop a source that others share.
                Err(error) if error.is_transient() && error.code != SCHEMA_TOO_SLOW => return Err(error),
                Err(refusal) => refusals.push((index, message.clone(), refusal)),
            }
            if deliveries >= MAX_DELIVERIES {
                break;
            }
        }
        let count = events.len() + refusals.len();
        // Before the transaction, which may not idle while a huge message is encrypted.
        let mut rejects = self.seal(refusals).await?;

        let mut tx = self.db.begin().await?;
        let staged = self.publisher.enqueuer.stage(&mut tx, events).await?;
        let (mut new, mut conflicts) = (Vec::new(), Vec::new());
        for ((index, shard, tenant), receipt) in origins.into_iter().zip(&staged.receipts) {
            match receipt {
                Ok(receipt) => new.extend((!receipt.duplicate).then_some((shard, tenant, receipt.id))),
                Err(error) if error.is_transient() => return Err(error.clone()),
                Err(conflict) => conflicts.push((index, messages[index].clone(), conflict.clone())),
            }
        }
        rejects.extend(self.seal(conflicts).await?);
        Ok(StagedMessages { tx, staged, count, new, rejects })
    }

    async fn seal(&self, refusals: Vec<(usize, BusMessage, Error)>) -> Result<Vec<(usize, NewReject)>> {
        if refusals.is_empty() {
            return Ok(Vec::new());
        }
        let vault = self.vault.clone();
        let sealed =
            refusals.into_iter().map(move |(index, message, error)| Ok((index, seal_one(&vault, message, &error)?)));
        tokio::task::spawn_blocking(|| sealed.collect()).await.map_err(Error::internal)?
    }
}

fn seal_one(vault: &Vault, BusMessage { position, body }: BusMessage, refusal: &Error) -> Result<NewReject> {
    // One byte past the limit, so that a replay refuses it again.
    let body = &body[..body.len().min(limits::REQUEST_BYTES + 1)];
    let fingerprint = |position| Sha256::new_with_prefix(position).chain_update([0]).chain_update(body).finalize();
    let id = clock::new_id();
    Ok(NewReject {
        id,
        fingerprint: position.as_ref().map(|position| fingerprint(position).to_vec()),
        position,
        code: refusal.code,
        cause: printable(&refusal.detail),
        size: body.len() as i32,
        sealed: vault.seal(Purpose::Reject, id, body)?,
    })
}

struct Checker<'a> {
    publisher: &'a Publisher,
    source: &'a SourceSettings,
    freshness: Freshness,
    /// Each name is looked up once in a batch, and once more if it leads to a refusal.
    tenants: HashMap<String, (Option<Arc<Tenant>>, Freshness)>,
    /// Likewise.
    server_catalog: Option<(Arc<ServerVersions>, Freshness)>,
    /// By name, the tenants that cannot be read or whose schema ran out of time. They get one try in a batch.
    failed: HashMap<String, Error>,
}

impl Checker<'_> {
    async fn check(&mut self, message: &BusMessage) -> Result<(Arc<Tenant>, NewEvent)> {
        let mut parsed = self.source.format.parse(&message.body)?;
        let tenant = match self.permitted_tenant(&mut parsed, self.freshness).await {
            // Staging checks an acceptance against the tenant's version, but nothing would check a refusal.
            Err(refusal) if !refusal.is_transient() => self.permitted_tenant(&mut parsed, Freshness::Current).await,
            outcome => outcome,
        }?;
        if let (None, Some(position)) = (&parsed.event.dedupe, &message.position) {
            parsed.event.dedupe =
                Some(Dedupe::Position { source: self.source.name.clone(), position: position.clone() });
        }
        Ok((tenant, parsed.event))
    }

    async fn permitted_tenant(&mut self, parsed: &mut Parsed, freshness: Freshness) -> Result<Arc<Tenant>> {
        let source = self.source;
        let name = source.tenant.clone().or_else(|| parsed.tenant.clone());
        let name = name
            .as_deref()
            .ok_or_else(|| Error::invalid("tenantId: the message names no tenant, and the source sets none"))?;
        if let Some(error) = self.failed.get(name) {
            return Err(error.clone());
        }
        self.check_tenant(name, parsed, freshness).await.map_err(|error| {
            let error = if error.kind == ErrorKind::Internal { unreadable(source, name, &error) } else { error };
            if [TENANT_UNREADABLE, SCHEMA_TOO_SLOW].contains(&error.code) {
                self.failed.insert(name.to_owned(), error.clone());
            }
            error
        })
    }

    async fn check_tenant(&mut self, name: &str, parsed: &mut Parsed, freshness: Freshness) -> Result<Arc<Tenant>> {
        let tenant = self.look_up(name, freshness).await?.ok_or_else(|| {
            Error::new(ErrorKind::NotFound, "unknown_tenant", format!("tenantId: no such tenant: {name}"))
        })?;
        if let Some(named) = parsed.tenant.as_deref().filter(|named| !tenant.has_name(named)) {
            return Err(Error::invalid(format!("tenantId: {named} is not the source's tenant, {name}")));
        }
        let server_catalog = self.server_catalog(freshness).await?;
        self.publisher.enforcer.enforce(&tenant, &server_catalog, &mut parsed.event).await?;
        Ok(tenant)
    }

    async fn server_catalog(&mut self, freshness: Freshness) -> Result<Arc<ServerVersions>> {
        if let Some((versions, known_as)) = &self.server_catalog
            && (*known_as == Freshness::Current || freshness == Freshness::Cached)
        {
            return Ok(versions.clone());
        }
        let versions = self.publisher.enforcer.server_versions(freshness).await?;
        self.server_catalog = Some((versions.clone(), freshness));
        Ok(versions)
    }

    async fn look_up(&mut self, name: &str, freshness: Freshness) -> Result<Option<Arc<Tenant>>> {
        if let Some((tenant, known_as)) = self.tenants.get(name)
            && (*known_as == Freshness::Current || freshness == Freshness::Cached)
        {
            return Ok(tenant.clone());
        }
        let tenant = self.publisher.tenants.by_name(name, freshness).await?;
        self.tenants.insert(name.to_owned(), (tenant.clone(), freshness));
        Ok(tenant)
    }
}

/// One tenant's damaged data must not stop a source that others share, so its messages wait as rejects.
fn unreadable(source: &SourceSettings, tenant: &str, error: &Error) -> Error {
    tracing::error!(source = source.name, tenant = printable(tenant), %error, "cannot read a tenant's stored data");
    let cause = format!("the stored data of tenant {tenant} cannot be read; the log says why. Fix it, then replay");
    Error::new(ErrorKind::Unprocessable, TENANT_UNREADABLE, cause)
}
