//! What Svix's API says of a type beyond the native members. It is the type's member `svix`.

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use crate::model::Time;
use crate::services::auth::FeatureFlags;

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Listing {
    pub created_at: Option<Time>,
    pub updated_at: Option<Time>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub archived: bool,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub deprecated: bool,
    /// Any one of them lets an application see the type.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub feature_flags: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub group_name: Option<String>,
    /// By version, with null for the one that is the type's `schema`. Left out if that is all, as version 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) schemas: Option<Box<RawValue>>,
}

impl Listing {
    /// A member of another form is the uploader's own, and means nothing here.
    pub(super) fn read(member: &RawValue) -> Option<Self> {
        serde_json::from_str(member.get()).ok().filter(|_| member.get().starts_with('{'))
    }

    /// Whether Svix's API, or the import from Svix, has made or changed the type.
    pub fn is_edited(&self) -> bool {
        self.updated_at.is_some()
    }

    pub fn is_visible_with(&self, flags: &FeatureFlags) -> bool {
        self.feature_flags.is_empty() || self.feature_flags.iter().any(|flag| flags.contains(flag))
    }

    /// For the console. `flags` are those of a caller who came by Svix's portal access.
    pub fn is_offered(&self, flags: Option<&FeatureFlags>) -> bool {
        !self.archived && flags.is_none_or(|flags| self.is_visible_with(flags))
    }
}
