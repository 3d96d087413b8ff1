//! Event types, which become one change to the server's catalog.

use std::collections::{BTreeMap, HashMap, HashSet};

use anyhow::{Result, bail, ensure};
use serde_json::json;

use super::report::{Entry, Object, Outcome};
use super::step::{Digest, InSvix, Step, Written, digest};
use super::{Import, rows::EventTypeRow};
use crate::cli::import::ACTOR;
use crate::model::limits::REQUEST_BYTES;
use crate::services::catalog::{SvixType, TypeOutcome, check_types, import_types, remove_types, stored_types};
use crate::store::{self, Conn, import::Marks};

/// Before a type's name in its mark.
const MARK_PREFIX: &str = "type ";
/// Far more than a catalog holds, so that only the types that do not fit are refused.
const MAX_BYTES: usize = 4 * REQUEST_BYTES;
const MAX_TRIES: usize = 5;

/// Each is a type, or the cause of its refusal.
type Types = BTreeMap<String, Result<SvixType, String>>;

fn digest_of(of: &SvixType) -> Digest {
    let mut members = json!([of.description, of.schemas, of.archived, of.deprecated, of.feature_flags, of.group_name]);
    members.sort_all_objects();
    digest(members.to_string())
}

fn convert(row: EventTypeRow) -> Result<SvixType, String> {
    let EventTypeRow { name, description, schemas, feature_flag, deprecated, archived, created_at, updated_at } = row;
    let schemas = schemas.map(|json| serde_json::from_str(json.get())).transpose();
    let schemas = schemas.map_err(|cause| format!("schemas: {cause}"))?;
    let (feature_flags, group_name) = (Vec::from_iter(feature_flag), None);
    Ok(SvixType { name, description, schemas, archived, deprecated, feature_flags, group_name, created_at, updated_at })
}

impl Import<'_> {
    pub(super) async fn event_types(&self) -> Result<Vec<Entry>> {
        let mut types = self.read_types().await?;
        for _ in 0..MAX_TRIES {
            if let Some(entries) = self.write_types(&mut types).await? {
                return Ok(entries);
            }
        }
        bail!("the server's catalog keeps changing")
    }

    async fn read_types(&self) -> Result<Types> {
        let (mut types, mut bytes, mut rows) = (Types::new(), 0, self.rows.lock().await);
        let mut after = String::new();
        loop {
            let page = rows.event_types(self.organization, &after).await?;
            let Some(last) = page.last() else { return Ok(types) };
            after = last.name.clone();
            for row in page {
                bytes += size_of::<SvixType>()
                    + row.description.len()
                    + row.schemas.as_ref().map_or(0, |json| json.get().len());
                ensure!(
                    bytes <= MAX_BYTES,
                    "its event types are far over the catalog's limit of {} MiB",
                    REQUEST_BYTES >> 20
                );
                types.insert(row.name.clone(), convert(row));
            }
        }
    }

    /// `None` if it must start again: the catalog has changed, or a type's new form was refused and its old one is to stay.
    async fn write_types(&self, types: &mut Types) -> Result<Option<Vec<Entry>>> {
        let mut tx = self.db.begin().await?;
        let here = self.types_here(&mut tx).await?;
        let marks: Marks = store::import::marks_under(&mut tx, self.organization, MARK_PREFIX).await?;
        tx.rollback().await?;

        // Svix keeps no row of an expunged type.
        let expunged = marks.keys().filter(|name| !types.contains_key(*name)).map(|name| (name, InSvix::Deleted));
        let live = types
            .iter()
            .map(|(name, each)| (name, each.as_ref().map_or(InSvix::Unfit, |each| InSvix::As(digest_of(each)))));
        let choose = |(name, in_svix): (&String, InSvix)| {
            let step = Step::choose(in_svix, here.get(name).copied(), marks.get(name).copied(), self.options.overwrite);
            (name.clone(), in_svix, step)
        };
        let plan: Vec<_> = expunged.chain(live).map(choose).collect();
        let with_step = |wanted| plan.iter().filter(move |(.., step)| *step == wanted).map(|(name, ..)| name.as_str());
        let new: Vec<SvixType> = with_step(Step::Write).filter_map(|name| types[name].clone().ok()).collect();
        let added: Vec<String> = new.iter().map(|each| each.name.clone()).collect();
        let replaced = added.iter().map(String::as_str).filter(|name| here.contains_key(*name));
        let removed: HashSet<_> = with_step(Step::Delete).chain(replaced).collect();
        let checked = check_types(new).await?;

        let mut tx = self.db.begin().await?;
        if self.types_here(&mut tx).await? != here {
            return tx.rollback().await.map(|()| None).map_err(Into::into);
        }
        if !removed.is_empty() {
            remove_types(self.db, &mut tx, ACTOR, &removed).await?;
        }
        let mut would_lose_one = false;
        for (name, outcome) in added.iter().zip(import_types(self.db, &mut tx, ACTOR, checked).await?) {
            if let TypeOutcome::Refused(cause) = outcome {
                would_lose_one |= here.contains_key(name);
                types.insert(name.clone(), Err(cause));
            }
        }
        if would_lose_one {
            return tx.rollback().await.map(|()| None).map_err(Into::into);
        }

        let mut written = Written::default();
        for (name, in_svix, step) in &plan {
            let outcome = match (step, types.get(name)) {
                (Step::Skip, _) => continue,
                (Step::Same, _) => Outcome::AlreadyThere,
                (Step::Leave(cause), _) => Outcome::LeftAlone(cause),
                (Step::Delete, _) => Outcome::Deleted,
                (Step::Write, Some(Err(cause))) => Outcome::Refused(cause.clone()),
                (Step::Write, _) if here.contains_key(name) => Outcome::Updated,
                (Step::Write, _) => Outcome::Imported,
            };
            written.add(Entry::new(Object::EventType, name, outcome), *in_svix, &marks);
        }
        written.marks.iter_mut().for_each(|(name, _)| name.insert_str(0, MARK_PREFIX));
        store::import::set_marks(&mut tx, self.organization, &written.marks).await?;
        self.finish(tx).await?;
        Ok(Some(written.entries))
    }

    async fn types_here(&self, tx: &mut Conn) -> Result<HashMap<String, Digest>> {
        Ok(stored_types(self.db, tx).await?.iter().map(|each| (each.name.clone(), digest_of(each))).collect())
    }
}
