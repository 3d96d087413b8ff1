//! An event with its id and the endpoints that will get it.

use std::{cell::LazyCell, sync::Arc};

use super::keys::Key;
use crate::{
    model::{
        endpoint::{Endpoint, EndpointState},
        event::NewEvent,
        filter::FilterInput,
        ids::EventId,
        tenant::Tenant,
    },
    store::queue::EventRow,
};

pub struct Accepted {
    pub id: EventId,
    pub tenant: Arc<Tenant>,
    pub event: NewEvent,
    pub key: Option<Key>,
    /// Places in the tenant's list of endpoints.
    targets: Vec<u32>,
}

impl Accepted {
    pub fn new(tenant: Arc<Tenant>, event: NewEvent) -> Self {
        let targets = {
            let body = LazyCell::new(|| FilterInput::parse(&event.body, event.killbill_form));
            let matches = |endpoint: &Endpoint| {
                endpoint.wants(&event.event_type, event.own)
                    && endpoint.settings.filter.as_ref().is_none_or(|filter| filter.matches(&body))
            };
            (0..).zip(&tenant.endpoints).filter(|(_, endpoint)| matches(endpoint)).map(|(place, _)| place).collect()
        };
        Self { id: EventId::generate(), key: Key::of(&event), tenant, event, targets }
    }

    pub fn targets(&self) -> impl ExactSizeIterator<Item = &Arc<Endpoint>> {
        self.targets.iter().map(|place| &self.tenant.endpoints[*place as usize])
    }

    /// The rows that storing it takes.
    pub fn rows(&self) -> usize {
        1 + self.targets.len()
    }

    /// Whether one statement stores it.
    pub fn is_plain(&self) -> bool {
        self.key.is_none()
            && self.targets().all(|endpoint| !endpoint.settings.ordered && endpoint.state != EndpointState::Disabled)
    }

    pub fn row(&self) -> EventRow<'_> {
        EventRow { id: self.id, tenant: self.tenant.id, event: &self.event }
    }
}
