//! A batch with plugins. Each event goes through its own chain, whose destination gathers them into one request.

use std::collections::{BTreeMap, HashSet};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use async_trait::async_trait;
use futures_util::future::join_all;
use parking_lot::Mutex;
use tokio::sync::{Semaphore, SemaphorePermit, mpsc, oneshot};

use super::{AttemptResult, AttemptRunner, EVENT_IS_GONE, message_of};
use crate::destinations::{BatchBody, Checked, Destination, Destinations};
use crate::engine::job::{Job, Recipient};
use crate::model::attempt::{Directive, Message, SendResult, Verdict};
use crate::model::endpoint::Settings;
use crate::model::{Endpoint, EndpointId, Result, Tenant};

/// How many events of a batch may be in a plugin at once. The batch holds only one slot.
const IN_PLUGINS: usize = 16;

/// What has come of an event before the request.
enum Arrival {
    /// Dropping the sender leaves it for a later batch.
    Ready(Message, oneshot::Sender<SendResult>),
    /// Its delivery has ended, so it holds back no other.
    Aborted,
}

/// The destination of one event's chain.
struct Member<'a> {
    destinations: &'a Destinations,
    endpoint: EndpointId,
    index: usize,
    /// The request is made when all of these are gone.
    arrivals: Mutex<Option<mpsc::Sender<(usize, Arrival)>>>,
    permits: &'a Semaphore,
    permit: Mutex<Option<SemaphorePermit<'a>>>,
    is_left_out: AtomicBool,
}

impl Member<'_> {
    fn arrive(&self, arrival: Arrival) {
        if let Some(arrivals) = self.arrivals.lock().take() {
            // There is room for every member, and the receiver outlives them.
            arrivals.try_send((self.index, arrival)).ok();
        }
    }

    async fn take_permit(&self) {
        let permit = self.permits.acquire().await.ok();
        *self.permit.lock() = permit;
    }
}

#[async_trait]
impl Destination for Member<'_> {
    async fn check(&self, api_key: &str, settings: &Settings) -> Result<Checked> {
        self.destinations.check(api_key, settings).await
    }

    async fn send(&self, tenant: &Tenant, endpoint: &Endpoint, message: &Message) -> Result<SendResult> {
        if endpoint.id != self.endpoint {
            self.arrivals.lock().take();
            return self.destinations.send(tenant, endpoint, message).await;
        }
        let (sender, answer) = oneshot::channel();
        self.arrive(Arrival::Ready(message.clone(), sender));
        self.permit.lock().take();
        let Ok(result) = answer.await else {
            self.is_left_out.store(true, Relaxed);
            return Ok(SendResult::failed(Verdict::LocalError, "it is left for a later batch"));
        };
        self.take_permit().await;
        Ok(result)
    }
}

impl AttemptRunner {
    pub(super) async fn send_through_plugins(&self, recipient: &Recipient, jobs: &[Job]) -> Vec<Option<AttemptResult>> {
        let (permits, (sender, arrivals)) = (&Semaphore::new(IN_PLUGINS), mpsc::channel(jobs.len()));
        let slowest = jobs.iter().map(|job| self.time_with_plugins(recipient, job.plugin_state.as_deref())).max();
        let wait = slowest.unwrap_or_default() * (jobs.len().div_ceil(IN_PLUGINS) as u32 + 1);
        let attempts = join_all(jobs.iter().enumerate().map(|(index, job)| {
            let member = Member {
                destinations: &self.destinations,
                endpoint: recipient.endpoint.id,
                index,
                arrivals: Mutex::new(Some(sender.clone())),
                permits,
                permit: Mutex::new(None),
                is_left_out: AtomicBool::new(false),
            };
            async move {
                let Some(message) = message_of(job) else { return Some(self.not_sent(EVENT_IS_GONE)) };
                member.take_permit().await;
                let state = job.plugin_state.as_deref();
                let attempt = self.send_to(&member, wait, recipient, message, state, job.manual).await;
                if attempt.report.directive == Directive::Abort && !job.manual {
                    member.arrive(Arrival::Aborted);
                }
                (!member.is_left_out.load(Relaxed)).then_some(attempt)
            }
        }));
        drop(sender);
        tokio::join!(self.gather_and_send(recipient, jobs, arrivals), attempts).1
    }

    async fn gather_and_send(
        &self,
        recipient: &Recipient,
        jobs: &[Job],
        mut arrivals: mpsc::Receiver<(usize, Arrival)>,
    ) {
        let mut body = BatchBody::new(&recipient.tenant, &recipient.endpoint);
        let (mut arrived, mut bytes) = (BTreeMap::new(), 0);
        let size = |arrival: &Arrival| if let Arrival::Ready(message, _) = arrival { message.body.len() } else { 0 };
        while let Some((index, arrival)) = arrivals.recv().await {
            bytes += size(&arrival);
            arrived.insert(index, arrival);
            // Plugins can make bodies larger, and the last ones are then let go at once.
            while bytes > body.max_bytes() && arrived.len() > 1 {
                bytes -= arrived.pop_last().map_or(0, |(_, last)| size(&last));
            }
        }
        let (mut senders, mut held_back) = (Vec::new(), HashSet::new());
        for (index, job) in jobs.iter().enumerate() {
            let key = job.ordering_key.as_deref();
            match arrived.remove(&index) {
                Some(Arrival::Aborted) => {}
                Some(Arrival::Ready(message, sender)) if !held_back.contains(&key) && body.push(&message) => {
                    senders.push(sender);
                }
                _ => held_back.extend(key.map(Some)),
            }
        }
        if !body.is_empty() {
            let result = self.send_body(recipient, body).await.result;
            // One whose chain has run out of time no longer listens.
            senders.into_iter().for_each(|sender| drop(sender.send(result.clone())));
        }
    }
}
