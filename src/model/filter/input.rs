//! An event's body as filters see it.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::{collections::HashMap, sync::OnceLock};

use serde::Deserialize;
use serde_json::value::RawValue;

use super::decimal::Decimal;
use crate::model::event::as_json;

/// An event's body, parsed once for all the filters that look at it.
///
/// Only what a filter names is parsed. So a part that `serde_json::Value` cannot hold, such as `1e999` or very deep
/// nesting, does not keep the rest from matching.
pub struct FilterInput(pub(super) Node);

impl FilterInput {
    pub fn parse(body: &[u8], killbill_form: bool) -> Self {
        let Ok(mut members) = serde_json::from_slice::<Members>(body) else {
            return Self(
                serde_json::from_slice(&as_json(body)).unwrap_or_else(|_| Node::holding(Content::Unmatchable)),
            );
        };
        if killbill_form
            && let Some(meta_data) = members.get_mut("metaData")
            && let Content::Text(text) = meta_data.content()
            // Kill Bill before 0.24 puts bare words there, which stay text.
            && let Ok(held) = serde_json::from_str(text)
        {
            *meta_data = held;
        }
        Self(Node::holding(Content::Object(members)))
    }

    /// Stands for the value of a member. `None` if there is no scalar there.
    pub fn digest_at(&self, path: &[Box<str>]) -> Option<u64> {
        let scalar = match path.iter().try_fold(&self.0, |node, name| node.member(name))?.content() {
            Content::Text(text) => Scalar::Text(text),
            Content::Number { real, .. } => Scalar::number(*real),
            Content::Constant(constant) => Scalar::Constant(*constant),
            Content::Object(_) | Content::Array(_) | Content::Unmatchable => return None,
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
    Array(OnceLock<Box<[Node]>>),
    Text(String),
    Number {
        whole: Option<i128>,
        real: f64,
        exact: OnceLock<Box<Decimal>>,
    },
    /// `None` is null.
    Constant(Option<bool>),
    /// Text that is not Unicode, or an object with such a name: no filter equals it.
    Unmatchable,
}

impl Node {
    fn holding(content: Content) -> Self {
        Self { json: Box::default(), content: content.into() }
    }

    pub(super) fn member(&self, name: &str) -> Option<&Self> {
        if let Content::Object(members) = self.content() { members.get(name) } else { None }
    }

    /// None unless it is an array.
    pub(super) fn items(&self) -> &[Self] {
        let Content::Array(items) = self.content() else { return &[] };
        items.get_or_init(|| serde_json::from_str(self.json.get()).unwrap_or_default())
    }

    pub(super) fn text(&self) -> Option<&str> {
        if let Content::Text(text) = self.content() { Some(text) } else { None }
    }

    pub(super) fn decimal(&self) -> Option<&Decimal> {
        let Content::Number { exact, .. } = self.content() else { return None };
        Some(exact.get_or_init(|| Box::new(Decimal::parse(self.json.get()))))
    }

    pub(super) fn content(&self) -> &Content {
        self.content.get_or_init(|| {
            let json = self.json.get();
            let content = match json {
                "null" => Some(Content::Constant(None)),
                "true" | "false" => Some(Content::Constant(Some(json == "true"))),
                _ if json.starts_with('{') => serde_json::from_str(json).ok().map(Content::Object),
                _ if json.starts_with('[') => Some(Content::Array(OnceLock::new())),
                _ if json.starts_with('"') => serde_json::from_str(json).ok().map(Content::Text),
                _ => json.parse().ok().map(|real| Content::Number {
                    whole: json.parse().ok(),
                    real,
                    exact: OnceLock::new(),
                }),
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
