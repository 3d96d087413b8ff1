//! What the user of a form has changed, as against what others have changed since the form was made.
//!
//! The form carries the values that it began with in one hidden field, which `ui::original` writes.

use std::collections::BTreeSet;

use super::fields::Fields;
use crate::model::{Error, Result, text::shortened};

pub const CONFLICT: &str = "edit_conflict";
const ORIGINAL: &str = "was";
const QUOTED_CHARS: usize = 200;

pub struct Edit {
    original: Fields,
    posted: Fields,
    stored: Fields,
    changed: BTreeSet<String>,
}

impl Edit {
    /// The fields of a form that edits the `stored` values.
    pub fn begin(stored: &Fields) -> Fields {
        stored.with(ORIGINAL, stored.encoded())
    }

    /// A request without the original values changes the fields that it names.
    pub fn new(posted: &Fields, stored: Fields) -> Result<Self> {
        let given = posted.all(ORIGINAL).next().map(|text| Fields::parse(text.as_bytes())).transpose()?;
        let names = posted.names().chain(given.iter().flat_map(Fields::names)).filter(|name| *name != ORIGINAL);
        let original = given.as_ref().unwrap_or(&stored);
        let changed = names.filter(|name| differ(name, posted, original)).map(str::to_owned).collect();
        Ok(Self { original: original.clone(), posted: posted.clone(), stored, changed })
    }

    pub fn is_changed(&self, name: &str) -> bool {
        self.changed.contains(name)
    }

    pub fn changed(&self) -> impl Iterator<Item = &str> {
        self.changed.iter().map(String::as_str)
    }

    /// Makes a field count as changed, for a change to others that means nothing with another value of it.
    pub fn rely_on(&mut self, name: &str) {
        if self.posted.all(name).next().is_some() {
            self.changed.insert(name.to_owned());
        }
    }

    /// An error for each field that both this user and someone else have changed, to different values.
    pub fn conflicts(&self) -> Vec<Error> {
        let conflicts =
            |name: &&str| differ(name, &self.stored, &self.original) && differ(name, &self.stored, &self.posted);
        let error = |name: &str| {
            let theirs = self.stored.all(name).collect::<Vec<_>>().join(", ");
            let change = if theirs.is_empty() {
                "cleared this".to_owned()
            } else {
                format!("changed this to “{}”", shortened(&theirs, QUOTED_CHARS))
            };
            let detail = format!("{name}: someone else {change} meanwhile. Save again to replace that with yours");
            Error::conflict(CONFLICT, detail)
        };
        self.changed().filter(conflicts).map(error).collect()
    }

    /// The stored values with this user's changes on top: what to save, or to show again with the errors.
    pub fn merged(&self) -> Fields {
        let mut merged = Fields::default();
        let names: BTreeSet<_> = self.posted.names().chain(self.stored.names()).collect();
        for name in names.into_iter().filter(|name| *name != ORIGINAL) {
            let mut values = if self.is_changed(name) { &self.posted } else { &self.stored }.all(name);
            merged.add(name, values.next().unwrap_or_default());
            values.for_each(|value| merged.add(name, value));
        }
        merged.with(ORIGINAL, self.stored.encoded())
    }
}

/// Browsers change line ends and the order of ticked boxes.
fn differ(name: &str, one: &Fields, other: &Fields) -> bool {
    let values = |fields: &Fields| -> BTreeSet<String> {
        let filled = fields.all(name).filter(|value| !value.trim().is_empty());
        filled.map(|value| value.replace("\r\n", "\n").replace('\r', "\n")).collect()
    };
    values(one) != values(other)
}
