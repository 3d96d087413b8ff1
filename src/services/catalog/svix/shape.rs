//! A catalog's type in Svix's shape: how it is read from its entry, and how a change is written to that.

use std::cell::OnceCell;

use serde_json::{Map, Value, value::RawValue};

use super::schemas::{self, CheckedSchemas, FIRST_VERSION, Schemas};
use crate::model::{Error, Result, Time, json_schema};
use crate::services::catalog::Listing;
use crate::services::catalog::document::{Document, Entry, Members, raw};

#[derive(Clone, Default)]
pub struct SvixType {
    pub name: String,
    pub description: String,
    /// JSON Schemas by version.
    pub schemas: Option<Schemas>,
    pub archived: bool,
    pub deprecated: bool,
    /// An application sees the type if there is none, or if it has one of them.
    pub feature_flags: Vec<String>,
    pub group_name: Option<String>,
    pub created_at: Time,
    pub updated_at: Time,
}

/// What is `None` stays as it is.
#[derive(Default)]
pub struct TypeChange<S = Schemas> {
    pub description: Option<String>,
    pub schemas: Option<Option<S>>,
    pub archived: Option<bool>,
    pub deprecated: Option<bool>,
    pub feature_flags: Option<Vec<String>>,
    pub group_name: Option<Option<String>>,
}

/// Reads the entries of one document.
pub struct Reader<'a> {
    document: &'a Document,
    /// The times of the types that have none of their own.
    uploaded_at: Time,
    definitions: OnceCell<Map<String, Value>>,
}

impl<'a> Reader<'a> {
    pub fn new(document: &'a Document, uploaded_at: Time) -> Self {
        Self { document, uploaded_at, definitions: OnceCell::new() }
    }

    pub fn without_schemas(&self, entry: &Entry) -> Result<SvixType> {
        let listing = &entry.listing;
        Ok(SvixType {
            name: entry.name.clone(),
            description: entry.event_type()?.description.unwrap_or_default(),
            schemas: None,
            archived: listing.archived,
            deprecated: listing.deprecated,
            feature_flags: listing.feature_flags.clone(),
            group_name: listing.group_name.clone(),
            created_at: listing.created_at.unwrap_or(self.uploaded_at),
            updated_at: listing.updated_at.unwrap_or(self.uploaded_at),
        })
    }

    pub fn whole(&self, entry: &Entry) -> Result<SvixType> {
        let native = entry.event_type()?.schema.map(|json| self.standalone(json)).transpose()?;
        let listed = entry.listing.schemas.as_ref().and_then(|json| serde_json::from_str::<Schemas>(json.get()).ok());
        let schemas = match (listed, native) {
            (Some(mut listed), native) if native.is_none() || !listed.is_empty() => {
                if let Some(place) = listed.values_mut().find(|schema| schema.is_null()) {
                    *place = native.unwrap_or_default();
                }
                listed.retain(|_, schema| !schema.is_null());
                Some(listed)
            }
            (_, native) => native.map(|schema| Schemas::from_iter([(FIRST_VERSION.to_owned(), schema)])),
        };
        Ok(SvixType { schemas, ..self.without_schemas(entry)? })
    }

    fn standalone(&self, json: &RawValue) -> Result<Value> {
        let schema = serde_json::from_str(json.get()).map_err(Error::internal)?;
        let Some(shared) = self.document.definitions().filter(|_| json_schema::uses_shared_definitions(&schema)) else {
            return Ok(schema);
        };
        // The upload's check has read them, since this schema uses them.
        let shared = self.definitions.get_or_init(|| serde_json::from_str(shared.get()).unwrap_or_default());
        Ok(json_schema::standalone(schema, shared))
    }

    /// The entry as the change leaves it, or `None` if it changes nothing.
    pub fn changed(&self, entry: &Entry, change: TypeChange<CheckedSchemas>, now: Time) -> Result<Option<Entry>> {
        let old = self.whole(entry)?;
        let schemas = change.schemas.filter(|new| new.as_ref().map(|new| &new.given) != old.schemas.as_ref());
        let description = change.description.filter(|new| *new != old.description);
        let mut listing = Listing {
            created_at: Some(old.created_at),
            updated_at: Some(now),
            archived: change.archived.unwrap_or(old.archived),
            deprecated: change.deprecated.unwrap_or(old.deprecated),
            feature_flags: change.feature_flags.unwrap_or_else(|| old.feature_flags.clone()),
            group_name: change.group_name.unwrap_or_else(|| old.group_name.clone()),
            schemas: entry.listing.schemas.clone(),
        };
        let is_listed_alike = (listing.archived, listing.deprecated) == (old.archived, old.deprecated)
            && (&listing.feature_flags, &listing.group_name) == (&old.feature_flags, &old.group_name);
        if is_listed_alike && description.is_none() && schemas.is_none() {
            return Ok(None);
        }

        let mut members = entry.members()?;
        if let Some(description) = description {
            members.set("description", Some(raw(&description)?));
        }
        if let Some(schemas) = schemas {
            // An example goes with the schema that gave it. One that was uploaded beside the schema stays.
            let example = entry.event_type()?.example.and_then(|json| serde_json::from_str::<Value>(json.get()).ok());
            if example.is_some() && example.as_ref() == old.schemas.as_ref().and_then(schemas::example) {
                members.set("example", None);
            }
            self.set_schemas(&mut members, &mut listing, schemas)?;
        }
        finished(members, &listing).map(Some)
    }

    pub fn created(&self, name: &str, new: TypeChange<CheckedSchemas>, at: Time, updated_at: Time) -> Result<Entry> {
        let mut listing = Listing {
            created_at: Some(at),
            updated_at: Some(updated_at),
            archived: new.archived.unwrap_or_default(),
            deprecated: new.deprecated.unwrap_or_default(),
            feature_flags: new.feature_flags.unwrap_or_default(),
            group_name: new.group_name.flatten(),
            schemas: None,
        };
        let mut members = Members::default();
        members.set("name", Some(raw(&name)?));
        members.set("description", Some(raw(&new.description.unwrap_or_default())?));
        self.set_schemas(&mut members, &mut listing, new.schemas.flatten())?;
        finished(members, &listing)
    }

    fn set_schemas(&self, members: &mut Members, listing: &mut Listing, new: Option<CheckedSchemas>) -> Result<()> {
        let native = match new.as_ref().map(|new| &new.native) {
            Some(Err(cause)) if self.document.enforce => {
                return Err(Error::invalid(format!("schemas: the catalog is enforced, and cannot use it: {cause}")));
            }
            Some(Ok(schema)) => schema.as_ref(),
            _ => None,
        };
        members.set("schema", native.map(raw).transpose()?);
        if let Some(example) = new.as_ref().and_then(|new| schemas::example(&new.given)) {
            members.set("example", Some(raw(example)?));
        }
        listing.schemas = new.as_ref().and_then(CheckedSchemas::listed).as_ref().map(raw).transpose()?;
        Ok(())
    }
}

impl TypeChange {
    /// It may take long, and needs a large stack.
    pub(super) fn checked(self) -> Result<TypeChange<CheckedSchemas>> {
        let Self { description, schemas, archived, deprecated, feature_flags, group_name } = self;
        let schemas = schemas.map(|schemas| schemas.map(CheckedSchemas::new).transpose()).transpose()?;
        Ok(TypeChange { description, schemas, archived, deprecated, feature_flags, group_name })
    }
}

fn finished(mut members: Members, listing: &Listing) -> Result<Entry> {
    members.set("svix", Some(raw(listing)?));
    Entry::parse(raw(&members)?)
}
