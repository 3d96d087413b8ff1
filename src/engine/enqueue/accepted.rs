//! An event with its id and the endpoints that will get it.

use std::sync::Arc;

use super::keys::Key;
use super::matching::{Matcher, Position};
use crate::model::{Endpoint, EventId, NewEvent, Tenant};
use crate::store::queue::EventRow;

pub struct Accepted {
    pub id: EventId,
    pub tenant: Arc<Tenant>,
    pub event: NewEvent,
    pub key: Option<Key>,
    targets: Vec<Position>,
}

impl Accepted {
    pub fn all(matcher: &Matcher, events: Vec<(Arc<Tenant>, NewEvent)>) -> Vec<Self> {
        let targets = matcher.targets(&events);
        let accept =
            |((tenant, event), targets)| Self { id: EventId::generate(), key: Key::of(&event), tenant, event, targets };
        events.into_iter().zip(targets).map(accept).collect()
    }

    pub fn targets(&self) -> impl ExactSizeIterator<Item = &Arc<Endpoint>> {
        self.targets.iter().map(|position| &self.tenant.endpoints[*position as usize])
    }

    /// The rows that storing it takes.
    pub fn rows(&self) -> usize {
        1 + self.targets.len()
    }

    /// Roughly the memory that it holds.
    pub fn bytes(&self) -> usize {
        size_of::<Self>() + self.event.body.len() + size_of::<Position>() * self.targets.capacity()
    }

    pub fn row(&self) -> EventRow<'_> {
        EventRow { id: self.id, tenant: self.tenant.id, event: &self.event }
    }
}
