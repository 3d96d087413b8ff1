//! Event types, which are those of the server's catalog.

use axum::http::StatusCode;
use axum::routing::get;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::Routes;
use super::list::{List, Order, Paging};
use super::members::{self, Nullable};
use super::request::{Organization, Query};
use crate::api::extract::{Json, Path};
use crate::api::state::{Service, Services};
use crate::model::merge_patch::present;
use crate::model::{Error, Result, Tenant, Time};
use crate::services::Caller;
use crate::services::catalog::{self, Catalogs, SvixType, TypeChange, TypeEdit, TypeQuery};

const MAX_FEATURE_FLAGS: usize = 100;

pub fn routes() -> Routes {
    vec![
        ("/event-type", get(list).post(create)),
        ("/event-type/{name}", get(read).put(put).patch(patch).delete(delete)),
    ]
}

/// Refuses a name that is not that of a live event type.
pub async fn check_live(state: &Services, tenant: &Tenant, names: &[String]) -> Result<()> {
    let missing = state.catalogs.not_live(tenant, names.to_vec()).await?;
    if missing.is_empty() {
        return Ok(());
    }
    Err(Error::invalid(format!("eventTypes: these types do not exist, or are archived: {}", missing.join(", "))))
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct EventTypeIn {
    name: Option<String>,
    #[serde(default, deserialize_with = "present")]
    description: Option<String>,
    #[serde(default, deserialize_with = "present")]
    schemas: Nullable<Map<String, Value>>,
    #[serde(default, deserialize_with = "present")]
    archived: Option<bool>,
    #[serde(default, deserialize_with = "present")]
    deprecated: Option<bool>,
    #[serde(default, deserialize_with = "present")]
    feature_flag: Nullable<String>,
    #[serde(default, deserialize_with = "present")]
    feature_flags: Nullable<Vec<String>>,
    #[serde(default, deserialize_with = "present")]
    group_name: Nullable<String>,
}

impl EventTypeIn {
    /// For a request that is no patch: what it leaves out is removed.
    fn whole(mut self) -> Result<TypeChange> {
        self.description.as_ref().ok_or_else(|| Error::invalid("description: is required"))?;
        self.schemas.get_or_insert_default();
        self.archived.get_or_insert_default();
        self.deprecated.get_or_insert_default();
        self.feature_flags.get_or_insert_default();
        self.group_name.get_or_insert_default();
        self.change()
    }

    fn change(self) -> Result<TypeChange> {
        members::check_text("description", self.description.as_deref())?;
        if let Some(Some(name)) = &self.group_name {
            members::check_name("groupName", name)?;
        }
        let feature_flags = self.flags()?;
        let Self { description, schemas, archived, deprecated, group_name, .. } = self;
        Ok(TypeChange { description, schemas, archived, deprecated, feature_flags, group_name })
    }

    /// `featureFlags`, or the one under the older name `featureFlag`.
    fn flags(&self) -> Result<Option<Vec<String>>> {
        let one = self.feature_flag.as_ref().and_then(Option::as_ref);
        one.map(|flag| members::check_name("featureFlag", flag)).transpose()?;
        match self.feature_flags.as_ref().and_then(Option::as_deref).unwrap_or_default() {
            [] if self.feature_flag.is_none() && self.feature_flags.is_none() => Ok(None),
            [] => Ok(Some(one.into_iter().cloned().collect())),
            many if many.len() > MAX_FEATURE_FLAGS => {
                Err(Error::invalid(format!("featureFlags: more than the limit of {MAX_FEATURE_FLAGS}")))
            }
            many if one.is_some_and(|flag| !many.contains(flag)) => {
                Err(Error::invalid("featureFlag: is not one of featureFlags; give only one of the two"))
            }
            many => members::checked_set("featureFlags", many, members::check_name).map(Some),
        }
    }
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct EventTypeOut {
    name: String,
    description: String,
    archived: bool,
    deprecated: bool,
    schemas: Option<Map<String, Value>>,
    created_at: Time,
    updated_at: Time,
    feature_flag: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    feature_flags: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    group_name: Option<String>,
}

impl From<SvixType> for EventTypeOut {
    fn from(each: SvixType) -> Self {
        Self {
            name: each.name,
            description: each.description,
            archived: each.archived,
            deprecated: each.deprecated,
            schemas: each.schemas,
            created_at: each.created_at,
            updated_at: each.updated_at,
            feature_flag: each.feature_flags.first().cloned(),
            feature_flags: each.feature_flags,
            group_name: each.group_name,
        }
    }
}

type Answer = (StatusCode, Json<EventTypeOut>);

#[derive(Default, Deserialize)]
#[serde(default)]
struct ListQuery {
    include_archived: bool,
    with_content: bool,
}

async fn list(
    Service(catalogs): Service<Catalogs>,
    caller: Caller,
    paging: Paging,
    Query(query): Query<ListQuery>,
) -> Result<Json<List<EventTypeOut>>> {
    let query = TypeQuery {
        position: paging.position(|text| catalog::check_name(text).ok().map(|()| text.to_owned()))?,
        is_ascending: paging.reads_ascending(Order::Ascending),
        limit: paging.limit,
        include_archived: query.include_archived,
        with_schemas: query.with_content,
    };
    let page = catalogs.list_types(&caller, query).await?;
    let list = paging.list(page.types.into_iter().map(EventTypeOut::from).collect(), |each| &each.name);
    Ok(Json(List { done: !page.has_more, ..list }))
}

async fn create(
    Service(catalogs): Service<Catalogs>,
    Organization(caller): Organization,
    Json(mut input): Json<EventTypeIn>,
) -> Result<Answer> {
    let name = input.name.take().ok_or_else(|| Error::invalid("name: is required"))?;
    members::check_name("name", &name)?;
    let created = catalogs.edit_type(&caller, &name, TypeEdit::Create, input.whole()?).await?;
    Ok((StatusCode::CREATED, Json(created.event_type.into())))
}

async fn read(
    Service(catalogs): Service<Catalogs>,
    caller: Caller,
    Path(name): Path<String>,
) -> Result<Json<EventTypeOut>> {
    Ok(Json(catalogs.get_type(&caller, name).await?.into()))
}

/// The name may be any that a catalog can hold, which allows `:` and `/` too.
async fn put(
    Service(catalogs): Service<Catalogs>,
    Organization(caller): Organization,
    Path(name): Path<String>,
    Json(input): Json<EventTypeIn>,
) -> Result<Answer> {
    catalog::check_name(&name).map_err(|error| error.at("path.event_type_name"))?;
    let edited = catalogs.edit_type(&caller, &name, TypeEdit::Put, input.whole()?).await?;
    Ok((if edited.is_new { StatusCode::CREATED } else { StatusCode::OK }, Json(edited.event_type.into())))
}

async fn patch(
    Service(catalogs): Service<Catalogs>,
    Organization(caller): Organization,
    Path(name): Path<String>,
    Json(input): Json<EventTypeIn>,
) -> Result<Json<EventTypeOut>> {
    Ok(Json(catalogs.edit_type(&caller, &name, TypeEdit::Update, input.change()?).await?.event_type.into()))
}

#[derive(Deserialize)]
struct DeleteQuery {
    #[serde(default)]
    expunge: bool,
}

async fn delete(
    Service(catalogs): Service<Catalogs>,
    Organization(caller): Organization,
    Path(name): Path<String>,
    Query(query): Query<DeleteQuery>,
) -> Result<StatusCode> {
    let edit = if query.expunge { TypeEdit::Remove } else { TypeEdit::Update };
    let archiving = TypeChange { archived: Some(true), ..TypeChange::default() };
    catalogs.edit_type(&caller, &name, edit, archiving).await.map(|_| StatusCode::NO_CONTENT)
}
