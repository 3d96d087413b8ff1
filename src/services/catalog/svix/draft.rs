//! An edit of the server's version in force, from taking the lock to storing the result.

use chrono::{SubsecRound, TimeDelta};
use serde_json::Value;
use uuid::Uuid;

use crate::model::{Error, Result, Time, limits::REQUEST_BYTES};
use crate::services::catalog::document::Document;
use crate::services::catalog::upload::{CLOCK_MARGIN, add_version};
use crate::store::audit::NewAuditEntry;
use crate::store::catalog::{Head, Owner};
use crate::store::{self, Conn, Db};

/// Holds the lock on the server's catalog for as long as its transaction lasts.
pub struct Draft {
    /// The version that is edited, if there is one.
    pub base: Option<Head>,
    /// What the edit is stored as. A run of edits is one version, so that it pushes out no uploads.
    pub head: Head,
    pub uploaded_at: Time,
    is_first: bool,
}

impl Draft {
    pub async fn begin(db: &Db, tx: &mut Conn) -> Result<Self> {
        store::catalog::lock_server(tx).await?;
        let (versions, now) = (store::catalog::server_versions(tx).await?, db.now());
        let (base, early) = (versions.in_force(now), (now - CLOCK_MARGIN).trunc_subsecs(6));
        let effective_at = match base {
            Some(base) if base.is_edit() => base.effective_at,
            Some(base) => early.max(base.effective_at + TimeDelta::microseconds(1)),
            None => early,
        };
        let head = Head::of_edit(effective_at, base.is_some_and(|base| base.enforce));
        Ok(Self { base, head, uploaded_at: versions.uploaded_at(now), is_first: versions.revision == 0 })
    }

    /// The same with the document that it edits, for an import, which has no cache.
    pub async fn begin_import(db: &Db, tx: &mut Conn) -> Result<(Self, Document)> {
        let draft = Self::begin(db, tx).await?;
        let document = match draft.base {
            Some(base) => Document::parse(&Self::text_of(tx, base.id).await?)?,
            None => Document::empty(),
        };
        Ok((draft, document))
    }

    pub async fn audit_import(&self, tx: &mut Conn, actor: &str, details: Value) -> Result<()> {
        let object = &self.head.id.to_string();
        let entry = NewAuditEntry { tenant: None, actor, action: "catalog.import", object, details, note: None };
        store::audit::insert(tx, entry).await
    }

    pub async fn text_of(tx: &mut Conn, base: Uuid) -> Result<String> {
        let text = store::catalog::by_id(tx, Owner::Server, base).await?;
        text.ok_or_else(|| Error::internal("a version of the catalog went while it was locked"))
    }

    /// `is_stricter` if the edit may refuse an event that passed before. No other needs to disturb publishing, which
    /// looks at the catalog again before it refuses anything.
    pub async fn store(&self, db: &Db, tx: &mut Conn, text: &str, is_stricter: bool) -> Result<()> {
        add_version(tx, Owner::Server, self.head, text, db.now()).await?;
        if is_stricter || self.is_first {
            store::catalog::raise_revision(db, tx).await?;
        }
        Ok(())
    }
}

/// The limit is that of an upload, so that the catalog can be read and uploaded again.
pub fn check_size(bytes: usize) -> Result<()> {
    if bytes > REQUEST_BYTES {
        let limit = REQUEST_BYTES >> 20;
        return Err(Error::too_large(format!(
            "the catalog would be over its limit of {limit} MiB; expunge some types"
        )));
    }
    Ok(())
}
