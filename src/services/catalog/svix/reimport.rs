//! What a repeated import needs beside adding types. Each function locks the catalog until its transaction ends.

use std::collections::HashSet;

use serde_json::json;

use super::draft::Draft;
use super::shape::{Reader, SvixType};
use crate::model::Result;
use crate::store::{Conn, Db};

pub async fn stored_types(db: &Db, tx: &mut Conn) -> Result<Vec<SvixType>> {
    let (draft, document) = Draft::begin_import(db, tx).await?;
    let reader = Reader::new(&document, draft.uploaded_at);
    document.entries.iter().map(|entry| reader.whole(entry)).collect()
}

/// Also for those that are added again in another form.
pub async fn remove_types(db: &Db, tx: &mut Conn, actor: &str, names: &HashSet<&str>) -> Result<()> {
    let (draft, mut document) = Draft::begin_import(db, tx).await?;
    document.entries.retain(|entry| !names.contains(entry.name.as_str()));
    draft.audit_import(tx, actor, json!({ "removed": names.len() })).await?;
    draft.store(db, tx, &document.text(draft.head.effective_at)?, document.enforce).await
}
