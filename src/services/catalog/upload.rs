//! Adds versions, for a tenant or for the server.

use std::time::Duration;

use bytes::Bytes;
use serde_json::{Value, json};
use uuid::Uuid;

use super::{Catalogs, Version};
use crate::fair::{Limits, Party};
use crate::model::{Error, Result, Time};
use crate::services::{Action, Caller, audit};
use crate::store::catalog::{Head, Owner};
use crate::store::{self, Conn};

const MAX_VERSIONS: i64 = 100;
/// A version that is in force from now is dated this much earlier, since another node's idea of the time may lag.
pub const CLOCK_MARGIN: Duration = Duration::from_millis(100);
/// They would queue on a lock anyway, and there each would hold a connection.
pub const SERVER_UPLOADS: Limits =
    Limits::new("uploads of the server's catalog are waiting", 1, Duration::from_secs(20));

enum Stored {
    New(Uuid),
    /// The upload repeats this version.
    Already(Version),
}

impl Catalogs {
    /// Adds a version, or replaces the one with its date. With no date it is in force from now. A repeat changes nothing.
    pub async fn upload(&self, caller: &Caller, tenant: &str, json: Bytes) -> Result<Version> {
        let tenant = caller.tenant(tenant, Action::Own).await?;
        let version = self.checked(tenant.id.into(), Owner::Tenant(tenant.id), json).await?;
        let mut change = self.changes.begin(caller, tenant.id).await?;
        match self.store(&mut change.tx, Owner::Tenant(tenant.id), &version).await? {
            Stored::Already(stored) => change.tx.rollback().await.map(|()| stored),
            Stored::New(id) => {
                change.config_changed("CATALOG", Some(id));
                change.commit("catalog.upload", &id.to_string(), details(&version)).await?;
                Ok(version)
            }
        }
    }

    /// The same for the server's catalog. It holds on every node from the commit on.
    pub async fn upload_for_server(&self, caller: &Caller, json: Bytes) -> Result<Version> {
        caller.require_server(Action::Own)?;
        let version = self.checked(caller.party(), Owner::Server, json).await?;
        let _permit = self.server_uploads.acquire(caller.party(), 1).await?;
        let mut tx = self.db.begin().await?;
        store::catalog::lock_server(&mut tx).await?;
        // Another change may have come while this one was checked.
        let version = match store::catalog::server_versions(&mut tx).await?.in_force(self.db.now()) {
            Some(latest) => version.following(latest.effective_at)?,
            None => version,
        };
        match self.store(&mut tx, Owner::Server, &version).await? {
            Stored::Already(stored) => tx.rollback().await.map(|()| stored),
            Stored::New(id) => {
                audit(&mut tx, caller, None, "catalog.upload", &id.to_string(), details(&version)).await?;
                store::catalog::raise_revision(&self.db, &mut tx).await?;
                tx.commit().await.map(|()| version)
            }
        }
    }

    async fn checked(&self, party: Party, owner: Owner, json: Bytes) -> Result<Version> {
        let now = self.db.now() - CLOCK_MARGIN;
        let parse =
            move || Version::parse(str::from_utf8(&json).map_err(|_| Error::invalid("body: is not UTF-8"))?, Some(now));
        let version = self.threads.run(party, parse).await?;
        self.enforcer.check_upload(party, owner, version.clone()).await?;
        Ok(version)
    }

    async fn store(&self, tx: &mut Conn, owner: Owner, version: &Version) -> Result<Stored> {
        let date = if version.has_own_date { version.effective_date } else { self.db.now() };
        let in_its_place = store::catalog::in_force(tx, owner, date).await?;
        if let Some(stored) = in_its_place.and_then(|(date, json)| version.as_repeat_of(date, json)) {
            return Ok(Stored::Already(stored));
        }
        let head = Head { id: Uuid::now_v7(), effective_at: version.effective_date, enforce: version.enforce };
        add_version(tx, owner, head, version.json(), self.db.now()).await?;
        Ok(Stored::New(head.id))
    }
}

/// It replaces one with the same date, and the oldest go.
pub async fn add_version(tx: &mut Conn, owner: Owner, head: Head, json: &str, now: Time) -> Result<()> {
    store::catalog::put(tx, owner, head, json).await?;
    if store::catalog::keep_newest(tx, owner, MAX_VERSIONS, now).await? > MAX_VERSIONS {
        let cause = format!("effectiveDate: {MAX_VERSIONS} versions already lie ahead or are in force");
        return Err(Error::invalid(cause));
    }
    Ok(())
}

fn details(version: &Version) -> Value {
    json!({"effectiveDate": version.effective_date, "enforce": version.enforce})
}
