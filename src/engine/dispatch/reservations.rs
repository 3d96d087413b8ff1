//! The fast path from a publish: where an endpoint has room, its row is inserted already leased, and
//! its attempt starts at the commit with no claim.

use std::{mem, sync::Arc};

use super::Dispatcher;
use crate::engine::job::{Job, Recipient, start_by};
use crate::model::{Endpoint, EndpointState, EventId, NewEvent, Tenant, Time, attempt::Subject};
use crate::store::queue::Lease;

/// Jobs that the scheduler has reserved room for, and wait for the commit.
pub struct Reservations {
    dispatcher: Arc<Dispatcher>,
    now: Time,
    token: i64,
    jobs: Vec<Job>,
}

impl Reservations {
    pub fn new(dispatcher: Arc<Dispatcher>, now: Time) -> Self {
        Self { dispatcher, now, token: rand::random(), jobs: Vec::new() }
    }

    /// Returns the lease to insert the delivery with, if this node will start it.
    pub fn offer(
        &mut self,
        tenant: &Arc<Tenant>,
        endpoint: &Arc<Endpoint>,
        id: EventId,
        event: &NewEvent,
    ) -> Option<Lease> {
        let Dispatcher { nodes, runner, .. } = &*self.dispatcher;
        let is_claimed = endpoint.settings.ordered || endpoint.settings.is_pull();
        if is_claimed || endpoint.state != EndpointState::Active || !nodes.owns(endpoint.id) {
            return None;
        }
        let recipient = Recipient { tenant: tenant.clone(), endpoint: endpoint.clone() };
        if !self.dispatcher.schedule(|scheduler, now| scheduler.reserve(&recipient, event.body.len(), now)) {
            return None;
        }
        let lease = Lease { token: self.token, until: runner.lease_end(endpoint, self.now) };
        let subject = runner.needs_subject(endpoint, event.plugin_state.as_deref()).then(|| Subject {
            account_id: event.account_id.clone(),
            object_type: event.object_type.clone(),
            object_id: event.object_id.clone(),
            ordering_key: event.ordering_key.clone(),
        });
        self.jobs.push(Job {
            recipient,
            event_id: id,
            event_type: event.event_type.clone(),
            body: Some(event.body.clone()),
            subject: subject.map(Box::new),
            traceparent: event.traceparent.clone(),
            due_at: self.now,
            lease,
            start_by: start_by(endpoint, self.now),
            attempt_count: 0,
            steps_used: 0,
            manual: false,
            ordering_key: None,
            plugin_state: event.plugin_state.clone(),
        });
        Some(lease)
    }

    pub fn complete(mut self) {
        let jobs = mem::take(&mut self.jobs);
        self.dispatcher.schedule(|scheduler, now| scheduler.admit_reserved(jobs, now));
    }
}

impl Drop for Reservations {
    /// The commit failed, or nobody knows. If the rows are there after all, their leases are given back.
    fn drop(&mut self) {
        let jobs = mem::take(&mut self.jobs);
        if !jobs.is_empty() {
            self.dispatcher.schedule(|scheduler, now| scheduler.cancel_reserved(jobs, now));
        }
    }
}
