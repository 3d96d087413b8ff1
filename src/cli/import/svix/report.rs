//! What became of each object.

use anyhow::Result;
use serde::Serialize;

use crate::cli::import::{Counts as CommonCounts, Summary};
use crate::cli::output;

#[derive(Clone, Copy)]
pub enum Object {
    Application,
    Endpoint,
    EventType,
}

pub enum Outcome {
    Imported,
    Updated,
    Deleted,
    AlreadyThere,
    LeftAlone(&'static str),
    Refused(String),
}

pub struct Entry {
    pub object: Object,
    /// Svix's id, or an event type's name.
    pub id: String,
    /// The id of an endpoint's application.
    pub application: Option<String>,
    pub outcome: Outcome,
    /// They count only if the object was written.
    pub warnings: Vec<String>,
}

impl Entry {
    pub fn new(object: Object, id: &str, outcome: Outcome) -> Self {
        Self { object, id: id.into(), application: None, outcome, warnings: Vec::new() }
    }

    pub fn of_endpoint(application: &str, id: &str, outcome: Outcome) -> Self {
        Self { application: Some(application.into()), ..Self::new(Object::Endpoint, id, outcome) }
    }
}

#[derive(Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Counts {
    #[serde(flatten)]
    common: CommonCounts,
    updated: u64,
    deleted: u64,
    left_alone: u64,
}

/// It holds no URL and no value, which may be secret.
#[derive(Serialize, PartialEq, Eq, PartialOrd, Ord)]
pub struct Note {
    id: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    application: Option<String>,
    cause: String,
}

#[derive(Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Report {
    pub dry_run: bool,
    /// `None` if the database has none yet.
    pub organization: Option<String>,
    pub applications: Counts,
    pub endpoints: Counts,
    pub event_types: Counts,
    pub refusals: Vec<Note>,
    pub warnings: Vec<Note>,
    pub left_alone: Vec<Note>,
    pub operational_endpoints: u64,
    /// `None` if they could not be counted.
    pub waiting_retries: Option<u64>,
    /// About the import as a whole.
    pub advice: Vec<String>,
}

impl Report {
    pub fn record(&mut self, Entry { object, id, application, outcome, warnings }: Entry) {
        let note = |cause: String| Note { id: id.clone(), application: application.clone(), cause };
        let counts = match object {
            Object::Application => &mut self.applications,
            Object::Endpoint => &mut self.endpoints,
            Object::EventType => &mut self.event_types,
        };
        if matches!(outcome, Outcome::Imported | Outcome::Updated) {
            self.warnings.extend(warnings.into_iter().map(note));
        }
        match outcome {
            Outcome::Imported => counts.common.imported += 1,
            Outcome::Updated => counts.updated += 1,
            Outcome::Deleted => counts.deleted += 1,
            Outcome::AlreadyThere => counts.common.already_there += 1,
            Outcome::LeftAlone(cause) => {
                counts.left_alone += 1;
                self.left_alone.push(note(cause.into()));
            }
            Outcome::Refused(cause) => {
                counts.common.refused += 1;
                self.refusals.push(note(cause));
            }
        }
    }

    /// Applications end in no fixed order.
    pub fn sorted(mut self) -> Self {
        [&mut self.refusals, &mut self.warnings, &mut self.left_alone].into_iter().for_each(|notes| notes.sort());
        self
    }
}

impl Summary for Report {
    fn refused(&self) -> usize {
        self.refusals.len()
    }

    fn print(&self) -> Result<()> {
        for (label, notes) in
            [("left alone", &self.left_alone), ("warning", &self.warnings), ("refused", &self.refusals)]
        {
            for Note { id, application, cause } in notes {
                let owner = application.as_ref().map(|id| format!(" of {id}")).unwrap_or_default();
                output::line(format!("{label}: {id}{owner}: {cause}"))?;
            }
        }
        let changes =
            if self.dry_run { ["TO IMPORT", "TO UPDATE", "TO DELETE"] } else { ["IMPORTED", "UPDATED", "DELETED"] };
        let headings = [""].into_iter().chain(changes).chain(["ALREADY THERE", "LEFT ALONE", "REFUSED"]);
        let all =
            [("applications", &self.applications), ("endpoints", &self.endpoints), ("event types", &self.event_types)];
        let rows = all.map(|(name, Counts { common, updated, deleted, left_alone })| {
            let counts = [&common.imported, updated, deleted, &common.already_there, left_alone, &common.refused];
            std::iter::once(name.to_owned()).chain(counts.map(u64::to_string)).collect()
        });
        output::table(std::iter::once(headings.map(String::from).collect()).chain(rows))?;
        self.advice.iter().try_for_each(output::line)
    }
}
