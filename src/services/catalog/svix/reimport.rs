//! What a repeated import needs beside adding types. Each function locks the catalog until its transaction ends.

use std::collections::HashSet;

use serde_json::json;

use super::draft::Draft;
use super::shape::{Reader, SvixType};
use crate::model::Result;
use crate::services::catalog::document::Document;
use crate::store::{self, Conn, Db, audit::NewAuditEntry};

pub async fn stored_types(db: &Db, tx: &mut Conn) -> Result<Vec<SvixType>> {
    let (draft, document) = begin(db, tx).await?;
    let reader = Reader::new(&document, draft.uploaded_at);
    document.entries.iter().map(|entry| reader.whole(entry)).collect()
}

/// Also for those that are added again in another form.
pub async fn remove_types(db: &Db, tx: &mut Conn, actor: &str, names: &HashSet<&str>) -> Result<()> {
    let (draft, mut document) = begin(db, tx).await?;
    document.entries.retain(|entry| !names.contains(entry.name.as_str()));
    let (object, details) = (&draft.head.id.to_string(), json!({ "removed": names.len() }));
    let entry = NewAuditEntry { tenant: None, actor, action: "catalog.import", object, details, note: None };
    store::audit::insert(tx, entry).await?;
    draft.store(db, tx, &document.text(draft.head.effective_at)?, document.enforce).await
}

async fn begin(db: &Db, tx: &mut Conn) -> Result<(Draft, Document)> {
    let draft = Draft::begin(db, tx).await?;
    let document = match draft.base {
        Some(base) => Document::parse(&Draft::text_of(tx, base.id).await?)?,
        None => Document::empty(),
    };
    Ok((draft, document))
}
