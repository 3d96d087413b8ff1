//! Changes one type of the server's catalog.

use std::sync::Arc;
use std::time::{Duration, Instant};

use chrono::SubsecRound;
use serde_json::json;
use uuid::Uuid;

use super::draft::{Draft, check_size};
use super::schemas::CheckedSchemas;
use super::shape::{Reader, SvixType, TypeChange};
use crate::model::{Error, Result, Time};
use crate::services::catalog::document::{Document, Entry};
use crate::services::catalog::{Catalogs, check_name};
use crate::services::{Action, Caller, audit};

pub const EVENT_TYPE_EXISTS: &str = "event_type_exists";
const MIN_PAUSE: Duration = Duration::from_millis(30);
const MAX_PAUSE: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TypeEdit {
    /// Adds a type, or revives an archived one.
    Create,
    /// Adds a type, or changes it.
    Put,
    Update,
    Remove,
}

pub struct EditedType {
    /// As the edit leaves it, or as it was when it was removed.
    pub event_type: SvixType,
    pub is_new: bool,
}

struct Rewritten {
    document: Document,
    action: &'static str,
    is_stricter: bool,
}

impl Catalogs {
    /// It holds on every node from the commit on. One that changes nothing writes nothing.
    pub async fn edit_type(
        &self,
        caller: &Caller,
        name: &str,
        edit: TypeEdit,
        change: TypeChange,
    ) -> Result<EditedType> {
        caller.require_server(Action::Own)?;
        let party = caller.party();
        let change = match change.schemas {
            Some(Some(_)) => self.enforcer.on_upload_thread(party, move || change.checked()).await?,
            _ => change.checked()?,
        };
        let _permit = self.server_uploads.acquire(party, 1).await?;
        let mut tx = self.db.begin().await?;
        let draft = Draft::begin(&self.db, &mut tx).await?;
        let base = match draft.base.map(|base| self.documents.get(&base.id).ok_or(base.id)) {
            None => Arc::new(Document::empty()),
            Some(Ok(cached)) => cached,
            Some(Err(id)) => {
                let text = Draft::text_of(&mut tx, id).await?;
                let parsed = Arc::new(self.threads.run(party, move || Document::parse(&text)).await?);
                self.documents.insert(id, parsed.clone());
                parsed
            }
        };

        let (now, uploaded_at, date) = (self.db.now().trunc_subsecs(6), draft.uploaded_at, draft.head.effective_at);
        let owned_name = name.to_owned();
        let rewrite = move || {
            let (edited, rewritten) = apply(&base, uploaded_at, &owned_name, edit, change, now)?;
            let with_text = |new: Rewritten| new.document.text(date).map(|text| (new, text));
            Ok((edited, rewritten.map(with_text).transpose()?))
        };
        let (edited, rewritten) = self.threads.run(party, rewrite).await?;
        let Some((Rewritten { document, action, is_stricter }, text)) = rewritten else {
            return tx.rollback().await.map(|()| edited);
        };
        let text: Arc<str> = text.into();
        if is_stricter {
            self.make_way_for_publishing(draft.head.id, text.clone()).await?;
        }
        audit(&mut tx, caller, None, action, name, json!({ "archived": edited.event_type.archived })).await?;
        draft.store(&self.db, &mut tx, &text, is_stricter).await?;
        tx.commit().await?;
        self.documents.clear();
        self.documents.insert(draft.head.id, Arc::new(document));
        Ok(edited)
    }

    /// At each stricter edit, publishing reads the rules anew and starts again. So that it can finish between two,
    /// this keeps the lock for longer than that reading takes.
    async fn make_way_for_publishing(&self, version: Uuid, text: Arc<str>) -> Result<()> {
        let began = Instant::now();
        self.enforcer.load_ahead(version, text).await?;
        tokio::time::sleep(began.elapsed().clamp(MIN_PAUSE, MAX_PAUSE)).await;
        Ok(())
    }
}

fn apply(
    base: &Document,
    uploaded_at: Time,
    name: &str,
    edit: TypeEdit,
    change: TypeChange<CheckedSchemas>,
    now: Time,
) -> Result<(EditedType, Option<Rewritten>)> {
    let (reader, mut document) = (Reader::new(base, uploaded_at), base.clone());
    let answer = |entry: &Entry, is_new| reader.whole(entry).map(|event_type| EditedType { event_type, is_new });
    let (edited, action, may_refuse_more) = match (base.position(name).map(|at| (at, &base.entries[at])), edit) {
        (None, TypeEdit::Update | TypeEdit::Remove) => return Err(Error::not_found("event type")),
        (None, TypeEdit::Create | TypeEdit::Put) => {
            check_name(name).map_err(|error| error.at("name"))?;
            let new = Arc::new(reader.created(name, change, now, now)?);
            document.entries.push(new.clone());
            (answer(&new, true)?, "event_type.create", false)
        }
        (Some((_, old)), TypeEdit::Create) if !old.listing.archived => {
            return Err(Error::conflict(EVENT_TYPE_EXISTS, format!("the event type {name} exists already")));
        }
        (Some((at, old)), TypeEdit::Remove) => {
            document.entries.remove(at);
            (answer(old, false)?, "event_type.delete", true)
        }
        (Some((at, old)), _) => {
            let Some(new) = reader.changed(old, change, now)? else { return Ok((answer(old, false)?, None)) };
            let schema_of = |entry: &Entry| entry.event_type().map(|it| it.schema.map(|json| json.get().to_owned()));
            let (edited, has_other_schema) = (answer(&new, false)?, schema_of(old)? != schema_of(&new)?);
            document.entries[at] = Arc::new(new);
            (edited, "event_type.update", has_other_schema)
        }
    };
    if document.text_bytes() > base.text_bytes() {
        check_size(document.text_bytes())?;
    }
    Ok((edited, Some(Rewritten { document, action, is_stricter: base.enforce && may_refuse_more })))
}
