//! Changing an endpoint by JSON Merge Patch (RFC 7396), or by replacing its settings.

use serde::{Deserialize, de::DeserializeOwned};
use serde_json::{Map, Value};
use utoipa::openapi::schema::{ObjectBuilder, Schema, SchemaType, Type};
use utoipa::{PartialSchema, ToSchema, openapi::RefOr};

use super::masking::{self, MASK};
use super::{DISABLED_ON_REQUEST, Endpoint, EndpointInput, EndpointState, Settings, SigningKeys, Target};
use crate::model::{Error, Result, filter, merge_patch};

/// Members that reads show and writes cannot set. They may be sent back, so that a whole read is a valid patch.
const READ_ONLY: [&str; 11] = [
    "id",
    "tenantId",
    "killbill",
    "createdAt",
    "disabledReason",
    "health",
    "failingSince",
    "failingReason",
    "downSince",
    "downReason",
    "publicKey",
];
/// Those of them that never change: another value is a mistake, not a stale copy.
const CONSTANT: [&str; 3] = ["id", "tenantId", "killbill"];

#[derive(Clone, Default, Deserialize)]
#[serde(transparent)]
pub struct EndpointPatch(pub Map<String, Value>);

impl Endpoint {
    /// The endpoint after the patch. The egress guard, the plugin names and who may change `controlPlugins` are left
    /// for the caller to check.
    pub fn patched(&self, patch: EndpointPatch) -> Result<Self> {
        self.with_input(self.merged_input(patch.0)?)
    }

    /// The endpoint with these settings in place of its own. Its uid, state, signing key, control chain and what it has
    /// of Svix stay unless they are named: they are not the concern of whoever sends the same settings at each deployment.
    pub fn replaced(&self, mut members: Map<String, Value>) -> Result<Self> {
        self.check_constants(&members)?;
        members.entry("controlPlugins").or_insert_with(|| self.settings.control_plugins.clone().into());
        let mut input = EndpointInput::from_members(members)?;
        input.uid = input.uid.or_else(|| self.settings.uid.clone());
        input.svix.get_or_insert(self.settings.svix);
        input.svix_version = input.svix_version.or(self.settings.svix_version);
        input.state.get_or_insert(self.state);
        input.signature.get_or_insert(self.signing.signature());
        self.with_input(input)
    }

    /// The endpoint with each of these members in place of its own. Unlike a patch, they are not merged.
    pub fn with_members(&self, mut members: Map<String, Value>) -> Result<Self> {
        // A patch would take their nulls for removals.
        let metadata = take_whole(&mut members, "metadata")?;
        let filter = take_whole(&mut members, "filter")?;
        mark_removals(&serde_json::to_value(self.view()).map_err(Error::internal)?, &mut members)?;
        let input = self.merged_input(members)?;
        let (metadata, filter) = (metadata.unwrap_or(input.metadata), filter.unwrap_or(input.filter));
        self.with_input(EndpointInput { metadata, filter, ..input })
    }

    fn with_input(&self, mut input: EndpointInput) -> Result<Self> {
        masking::restore(&mut input, Some(&self.settings))?;
        if input.ordered.unwrap_or(false) != self.settings.ordered {
            return Err(Error::invalid("ordered: is fixed when the endpoint is created"));
        }
        // It decides who sees the headers' values.
        if input.svix.unwrap_or(false) != self.settings.svix {
            return Err(Error::invalid("svix: is fixed when the endpoint is created"));
        }
        // A filter from before there were operators must not stand in the way of another change.
        if let Some(filter) = input.filter.as_ref().filter(|new| Some(*new) != self.settings.filter.as_ref()) {
            filter.check_operators()?;
        }
        let signing = self.signing_after(&input)?;
        let state = input.state.unwrap_or(EndpointState::Active);
        let disabled_reason = (state == EndpointState::Disabled)
            .then(|| self.disabled_reason.clone().unwrap_or_else(|| DISABLED_ON_REQUEST.to_owned()));
        let settings = Settings::from_input(input)?;
        if self.killbill && !matches!(settings.target, Target::Http(_)) {
            return Err(Error::invalid("url: the Kill Bill callback must be an http or https URL"));
        }
        Ok(Self { settings, signing, state, disabled_reason, ..self.clone() })
    }

    fn check_constants(&self, members: &Map<String, Value>) -> Result<()> {
        let view = serde_json::to_value(self.view()).map_err(Error::internal)?;
        match CONSTANT.into_iter().find(|name| members.get(*name).is_some_and(|value| *value != view[name])) {
            Some(name) => Err(Error::invalid(format!("{name}: is read-only"))),
            None => Ok(()),
        }
    }

    /// Merges into the masked settings, so that a credential left out and one sent back masked are the same case.
    fn merged_input(&self, mut patch: Map<String, Value>) -> Result<EndpointInput> {
        self.check_constants(&patch)?;
        patch.retain(|name, _| !READ_ONLY.contains(&name.as_str()));

        let mut base = EndpointInput {
            signature: Some(self.signing.signature()),
            state: Some(self.state),
            ..self.settings.to_input()
        };
        // The default changes with the kind of `url`.
        base.max_in_flight.take_if(|limit| *limit == super::settings::default_in_flight(&self.settings.target));
        masking::mask(&mut base);
        if let (Some(headers), Some(Value::Object(changes))) = (&mut base.headers, patch.get("headers")) {
            headers.retain(|name, _| !changes.keys().any(|changed| changed.eq_ignore_ascii_case(name)));
        }
        let mut document = serde_json::to_value(base).map_err(Error::internal)?;
        // The members of one kind of auth mean nothing to another.
        if patch.get("auth").and_then(|auth| auth.get("type")).is_some_and(|kind| *kind != document["auth"]["type"]) {
            document["auth"] = Value::Null;
        }
        // What is sent back must keep its nulls, which a merge would take for removals.
        patch.retain(|name, value| !["filter", "metadata"].contains(&name.as_str()) || *value != document[name]);
        merge_patch::check_members(&document, &patch)?;
        if let Some(changes) = patch.shift_remove("filter") {
            filter::merge(&mut document["filter"], changes);
        }
        merge_patch::merge(&mut document, Value::Object(patch));
        EndpointInput::from_document(document)
    }

    /// A new secret or kind of signature takes effect at once; rotation is the way to overlap.
    fn signing_after(&self, input: &EndpointInput) -> Result<SigningKeys> {
        let current = self.signing.reveal().secret;
        let secret = input.secret.as_deref().filter(|&secret| secret != MASK && Some(secret) != current.as_deref());
        let signature = input.signature.unwrap_or_default();
        if secret.is_none() && signature == self.signing.signature() {
            return Ok(self.signing.clone());
        }
        SigningKeys::new(Some(signature), secret)
    }
}

impl EndpointInput {
    /// Ignores the members that only reads have.
    pub fn from_members(mut members: Map<String, Value>) -> Result<Self> {
        members.retain(|name, _| !READ_ONLY.contains(&name.as_str()));
        Self::from_document(members.into())
    }

    fn from_document(document: Value) -> Result<Self> {
        if document.get("url").is_none() {
            return Err(Error::invalid("url: is required"));
        }
        merge_patch::read(document)
    }
}

fn take_whole<T: DeserializeOwned>(members: &mut Map<String, Value>, name: &str) -> Result<Option<T>> {
    let read = |value| T::deserialize(value).map_err(|cause| Error::invalid(format!("{name}: {cause}")));
    members.shift_remove(name).map(read).transpose()
}

/// Turns whole new members into the patch that replaces those of `endpoint` with them.
pub fn mark_removals(endpoint: &Value, members: &mut Map<String, Value>) -> Result<()> {
    if members.get("filter").is_some_and(has_null_member) {
        return Err(Error::invalid("filter: when editing, write a null as [null], which matches the same"));
    }
    members.iter_mut().for_each(|(name, new)| add_nulls(&endpoint[name], new));
    Ok(())
}

/// A merge patch would take it for a removal.
fn has_null_member(value: &Value) -> bool {
    value.as_object().is_some_and(|members| members.values().any(|member| member.is_null() || has_null_member(member)))
}

fn add_nulls(old: &Value, new: &mut Value) {
    if let (Value::Object(old), Value::Object(new)) = (old, new) {
        for (name, member) in old {
            add_nulls(member, new.entry(name).or_insert(Value::Null));
        }
    }
}

/// The schema of a new endpoint, with nothing required and with partial objects.
impl PartialSchema for EndpointPatch {
    fn schema() -> RefOr<Schema> {
        let mut schema = EndpointInput::schema();
        if let RefOr::T(Schema::Object(object)) = &mut schema {
            object.description = Some(
                "A JSON Merge Patch of an endpoint: null restores a default, and a masked value means unchanged."
                    .into(),
            );
            object.required.clear();
            for name in ["headers", "auth", "tls", "batch", "extraSignature"] {
                let partial = ObjectBuilder::new()
                    .schema_type(SchemaType::from_iter([Type::Object, Type::Null]))
                    .description(Some("Merged member by member."));
                object.properties.insert(name.into(), partial.into());
            }
            for name in READ_ONLY {
                let any = ObjectBuilder::new()
                    .schema_type(SchemaType::AnyValue)
                    .description(Some("Read-only; it may be sent back as it was read."));
                object.properties.insert(name.into(), any.into());
            }
        }
        schema
    }
}

impl ToSchema for EndpointPatch {
    fn schemas(schemas: &mut Vec<(String, RefOr<Schema>)>) {
        EndpointInput::schemas(schemas);
    }
}
