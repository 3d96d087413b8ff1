//! A filter as it is matched.

use std::cmp::Ordering;

use serde_json::Number;

use super::decimal::Decimal;
use super::input::{Content, Node, Scalar};

/// An object of a filter. All of its parts must hold.
#[derive(Debug)]
pub struct Pattern {
    pub members: Box<[(Box<str>, Choices)]>,
    pub tests: Box<[Test]>,
}

/// What an operator asks of a value.
#[derive(Debug)]
pub enum Test {
    AnyOf(Choices),
    NoneOf(Choices),
    Compare(Bound, fn(Ordering) -> bool),
    Exists(bool),
    StartsWith(Box<str>),
    Contains(Choices),
}

#[derive(Debug)]
pub enum Bound {
    Number(Decimal),
    Text(Box<str>),
}

/// The values that one member may have. Texts and numbers are sorted.
#[derive(Debug, Default)]
pub struct Choices {
    pub texts: Box<[Box<str>]>,
    pub numbers: Box<[Number]>,
    /// The numbers again, if they are inside an operator.
    pub exact_numbers: Box<[Decimal]>,
    /// `None` is null.
    pub constants: Box<[Option<bool>]>,
    pub objects: Box<[Pattern]>,
}

impl Pattern {
    pub fn is_empty(&self) -> bool {
        self.members.is_empty() && self.tests.is_empty()
    }

    /// `None` is a member that is absent, as are all members of what is no object.
    pub fn matches(&self, found: Option<&Node>) -> bool {
        if self.is_empty() {
            return matches!(found.map(Node::content), Some(Content::Object(_)));
        }
        self.members.iter().all(|(name, choices)| choices.matches(found.and_then(|found| found.member(name))))
            && self.tests.iter().all(|test| test.holds(found))
    }
}

impl Test {
    fn holds(&self, found: Option<&Node>) -> bool {
        match self {
            Self::AnyOf(choices) => choices.matches(found),
            Self::NoneOf(choices) => !choices.matches(found),
            Self::Exists(wanted) => found.is_some() == *wanted,
            Self::Compare(Bound::Number(bound), accepts) => {
                found.and_then(Node::decimal).is_some_and(|found| accepts(found.cmp(bound)))
            }
            Self::Compare(Bound::Text(bound), accepts) => {
                found.and_then(Node::text).is_some_and(|found| accepts(found.cmp(bound)))
            }
            Self::StartsWith(start) => found.and_then(Node::text).is_some_and(|found| found.starts_with(&**start)),
            Self::Contains(choices) => found.is_some_and(|found| match found.text() {
                Some(text) => choices.texts.iter().any(|part| text.contains(&**part)),
                None => found.items().iter().any(|item| choices.matches(Some(item))),
            }),
        }
    }
}

impl Choices {
    fn matches(&self, found: Option<&Node>) -> bool {
        found.is_some_and(|found| self.has_scalar(found)) || self.objects.iter().any(|pattern| pattern.matches(found))
    }

    fn has_scalar(&self, node: &Node) -> bool {
        match node.content() {
            Content::Text(found) => self.texts.binary_search_by(|wanted| (**wanted).cmp(found)).is_ok(),
            Content::Number { .. } if !self.exact_numbers.is_empty() => {
                node.decimal().is_some_and(|found| self.exact_numbers.binary_search(found).is_ok())
            }
            Content::Number { whole, real: found, .. } => {
                let from_equal = &self.numbers[self.numbers.partition_point(|wanted| real(wanted) < *found)..];
                let mut equal = from_equal.iter().take_while(|wanted| real(wanted) == *found);
                equal.any(|wanted| number_matches(wanted, *whole, *found))
            }
            Content::Constant(found) => self.constants.contains(found),
            Content::Object(_) | Content::Array(_) | Content::Unmatchable => false,
        }
    }

    pub(super) fn scalars(&self) -> impl Iterator<Item = Scalar<'_>> {
        let texts = self.texts.iter().map(|text| Scalar::Text(text));
        let numbers = self.numbers.iter().map(|number| Scalar::number(real(number)));
        texts.chain(numbers).chain(self.constants.iter().copied().map(Scalar::Constant))
    }
}

pub fn real(number: &Number) -> f64 {
    number.as_f64().unwrap_or_default()
}

/// By value, since Kill Bill writes 49.9 as `49.900000000`; whole numbers exactly, since ids outgrow an `f64`.
fn number_matches(wanted: &Number, whole: Option<i128>, real: f64) -> bool {
    match (wanted.as_i128(), whole) {
        (Some(wanted), Some(found)) => wanted == found,
        _ => wanted.as_f64() == Some(real),
    }
}
