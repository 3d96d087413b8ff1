//! Adds many types at once, with no running server.

use std::collections::HashSet;
use std::sync::Arc;

use serde_json::json;

use super::draft::{Draft, check_size};
use super::schemas::CheckedSchemas;
use super::shape::{Reader, SvixType, TypeChange};
use crate::fair::Party;
use crate::model::{Error, Result, Time};
use crate::plugins::pool::Pool;
use crate::services::catalog::document::Document;
use crate::services::catalog::enforcement::{UPLOAD_TIME_LIMIT, unchecked};
use crate::services::catalog::version::check_name;
use crate::store::{Conn, Db};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum TypeOutcome {
    Added,
    /// The catalog has one of that name, archived or not, which stays as it is.
    AlreadyThere,
    /// With the cause.
    Refused(String),
}

struct Checked {
    name: String,
    created_at: Time,
    updated_at: Time,
    members: Result<TypeChange<CheckedSchemas>>,
}

/// Types whose schemas have been compiled, which may take longer than a transaction may idle.
pub struct CheckedTypes(Vec<Checked>);

/// Call it before the transaction begins. A type with a bad schema is no error here: [`import_types`] refuses it.
pub async fn check_types(types: Vec<SvixType>) -> Result<CheckedTypes> {
    let pool = Pool::<()>::new("schema import", UPLOAD_TIME_LIMIT);
    let mut checked = Vec::with_capacity(types.len());
    for each in types {
        let SvixType { name, created_at, updated_at, .. } = each;
        let change = TypeChange {
            description: Some(each.description),
            schemas: Some(each.schemas),
            archived: Some(each.archived),
            deprecated: Some(each.deprecated),
            feature_flags: Some(each.feature_flags),
            group_name: Some(each.group_name),
        };
        let members = pool.run(Party::Admin, move |_| change.checked()).await.map_err(unchecked)?;
        checked.push(Checked { name, created_at, updated_at, members });
    }
    Ok(CheckedTypes(checked))
}

/// Adds to the server's catalog those that it lacks, as one change by `actor`, and gives an outcome for each in order.
/// It locks the catalog until `tx` ends, and may leave `tx` using any shard. With nothing to add it writes nothing.
pub async fn import_types(db: &Db, tx: &mut Conn, actor: &str, types: CheckedTypes) -> Result<Vec<TypeOutcome>> {
    let (draft, base) = Draft::begin_import(db, tx).await?;
    let (document, outcomes) = with_added(&base, draft.uploaded_at, types.0);
    let added = document.entries.len() - base.entries.len();
    if added > 0 {
        draft.audit_import(tx, actor, json!({ "added": added })).await?;
        draft.store(db, tx, &document.text(draft.head.effective_at)?, false).await?;
    }
    Ok(outcomes)
}

fn with_added(base: &Document, uploaded_at: Time, types: Vec<Checked>) -> (Document, Vec<TypeOutcome>) {
    let (reader, mut document, mut bytes) = (Reader::new(base, uploaded_at), base.clone(), base.text_bytes());
    let mut names: HashSet<_> = base.entries.iter().map(|entry| entry.name.clone()).collect();
    let mut add = |Checked { name, created_at, updated_at, members }| {
        if names.contains(&name) {
            return Ok(TypeOutcome::AlreadyThere);
        }
        check_name(&name).map_err(|error| error.at("name"))?;
        let entry = reader.created(&name, members?, created_at, updated_at)?;
        check_size(bytes + entry.bytes())?;
        bytes += entry.bytes();
        document.entries.push(Arc::new(entry));
        names.insert(name);
        Ok(TypeOutcome::Added)
    };
    let refused = |error: Error| TypeOutcome::Refused(error.detail);
    let outcomes = types.into_iter().map(|each| add(each).unwrap_or_else(refused)).collect();
    (document, outcomes)
}
