//! What to do with one object, from how it is in Svix, how it is here, and how the last import left it.

use sha2::{Digest as _, Sha256};

use super::report::{Entry, Outcome};
pub use crate::store::import::Digest;
use crate::store::import::Marks;

pub fn digest(content: impl AsRef<[u8]>) -> Digest {
    Sha256::digest(content).into()
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum InSvix {
    Deleted,
    /// It has no form that Pushcart would take.
    Unfit,
    As(Digest),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Step {
    /// Neither side has it.
    Skip,
    Same,
    Leave(&'static str),
    Write,
    Delete,
}

impl Step {
    pub fn choose(in_svix: InSvix, here: Option<Digest>, imported: Option<Digest>, overwrite: bool) -> Self {
        let has_changed_in_svix = imported.is_none_or(|imported| in_svix != InSvix::As(imported));
        match (in_svix, here) {
            (InSvix::Deleted, None) => Self::Skip,
            (InSvix::As(there), Some(here)) if there == here => Self::Same,
            _ if here != imported && !overwrite => Self::Leave(match (in_svix, here, imported) {
                (_, None, _) => "it was deleted in Pushcart",
                (_, _, None) => "Pushcart has one of its own",
                (InSvix::Deleted, ..) => "it was changed in Pushcart, so its deletion in Svix was not copied",
                _ if has_changed_in_svix => "it was changed in Pushcart, so its change in Svix was not copied",
                _ => "it was changed in Pushcart",
            }),
            (InSvix::Deleted, Some(_)) => Self::Delete,
            _ => Self::Write,
        }
    }
}

/// What one transaction has done, and the marks that it must store.
#[derive(Default)]
pub struct Written {
    pub entries: Vec<Entry>,
    /// `None` removes the mark.
    pub marks: Vec<(String, Option<Digest>)>,
}

impl Written {
    /// Brings the object's mark in step with its outcome.
    pub fn add(&mut self, entry: Entry, in_svix: InSvix, marks: &Marks) {
        match (&entry.outcome, in_svix) {
            (Outcome::Deleted, _) => self.marks.push((entry.id.clone(), None)),
            (Outcome::Imported | Outcome::Updated | Outcome::AlreadyThere, InSvix::As(digest))
                if marks.get(&entry.id) != Some(&digest) =>
            {
                self.marks.push((entry.id.clone(), Some(digest)));
            }
            _ => {}
        }
        self.entries.push(entry);
    }
}
