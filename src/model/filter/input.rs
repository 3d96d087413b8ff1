//! An event's body as filters see it.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::{collections::HashMap, sync::OnceLock};

use serde::Deserialize;
use serde_json::value::RawValue;

/// An event's body, parsed once for all the filters that look at it.
///
/// Only what a filter names is parsed. So a part that `serde_json::Value` cannot hold, such as `1e999` or very deep
/// nesting, does not keep the rest from matching.
pub struct FilterInput(pub(super) Members);

impl FilterInput {
    pub fn parse(body: &[u8], killbill_form: bool) -> Self {
        let mut members: Members = serde_json::from_slice(body).unwrap_or_default();
        if killbill_form
            && let Some(meta_data) = members.get_mut("metaData")
            && let Content::Text(text) = meta_data.content()
            // Kill Bill before 0.24 puts bare words there, which stay text.
            && let Ok(held) = serde_json::from_str(text)
        {
            *meta_data = held;
        }
        Self(members)
    }

    /// Stands for the value of a member. `None` if there is no scalar there.
    pub fn digest_at(&self, path: &[Box<str>]) -> Option<u64> {
        let (name, parents) = path.split_last()?;
        let mut members = &self.0;
        for parent in parents {
            let Content::Object(inner) = members.get(&**parent)?.content() else { return None };
            members = inner;
        }
        let scalar = match members.get(&**name)?.content() {
            Content::Text(text) => Scalar::Text(text),
            Content::Number { real, .. } => Scalar::number(*real),
            Content::Constant(constant) => Scalar::Constant(*constant),
            Content::Object(_) | Content::Unmatchable => return None,
        };
        Some(scalar.digest())
    }
}

pub(super) type Members = HashMap<String, Node>;

#[derive(Deserialize)]
#[serde(transparent)]
pub(super) struct Node {
    json: Box<RawValue>,
    #[serde(skip)]
    content: OnceLock<Content>,
}

pub(super) enum Content {
    Object(Members),
    Text(String),
    Number {
        whole: Option<i128>,
        real: f64,
    },
    /// `None` is null.
    Constant(Option<bool>),
    /// An array, or text that is not Unicode: no filter equals it.
    Unmatchable,
}

impl Node {
    pub(super) fn content(&self) -> &Content {
        self.content.get_or_init(|| {
            let json = self.json.get();
            let content = match json {
                "null" => Some(Content::Constant(None)),
                "true" | "false" => Some(Content::Constant(Some(json == "true"))),
                _ if json.starts_with('{') => serde_json::from_str(json).ok().map(Content::Object),
                _ if json.starts_with('"') => serde_json::from_str(json).ok().map(Content::Text),
                _ => json.parse().ok().map(|real| Content::Number { whole: json.parse().ok(), real }),
            };
            content.unwrap_or(Content::Unmatchable)
        })
    }
}

/// Values that match are equal in this form.
#[derive(Hash)]
pub(super) enum Scalar<'a> {
    Text(&'a str),
    Number(u64),
    Constant(Option<bool>),
}

impl Scalar<'_> {
    pub(super) fn number(real: f64) -> Self {
        // The sum turns -0 into 0.
        Self::Number((real + 0.0).to_bits())
    }

    pub(super) fn digest(self) -> u64 {
        let mut hasher = DefaultHasher::new();
        self.hash(&mut hasher);
        hasher.finish()
    }
}
