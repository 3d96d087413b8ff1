//! The pollers that wait on this node, and the wakes that reach them.
//!
//! A poller may wait on any node, so every node hears of a pull endpoint's due rows. On each, only the first waiting
//! poller looks for them, and the next one only if that has left some.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use tokio::sync::{MutexGuard, Notify};

use crate::model::{EndpointId, Time, retry::AT_ONCE};
use crate::store::Clock;

/// What is known of an endpoint's rows is kept for this long between two polls.
const IDLE_LIFE: Duration = Duration::from_secs(10);

#[derive(Default)]
pub struct Pollers(Mutex<HashMap<EndpointId, (Arc<PollerQueue>, Instant)>>);

/// Those of one endpoint.
pub struct PollerQueue {
    /// No free row is due before this. `None` if there is none.
    next_due: Mutex<Option<Time>>,
    lowered: Notify,
    first: tokio::sync::Mutex<()>,
    /// Held from the taking of `next_due` until it is put back.
    pub leasing: tokio::sync::Mutex<()>,
}

impl Pollers {
    pub fn of(&self, endpoint: EndpointId) -> Arc<PollerQueue> {
        let new = || {
            let (lowered, first, leasing) = Default::default();
            (Arc::new(PollerQueue { next_due: Mutex::new(Some(AT_ONCE)), lowered, first, leasing }), Instant::now())
        };
        let mut queues = self.0.lock();
        let (queue, used_at) = queues.entry(endpoint).or_insert_with(new);
        *used_at = Instant::now();
        queue.clone()
    }

    pub(super) fn wake(&self, endpoint: EndpointId, due: Time) {
        if let Some((queue, _)) = self.0.lock().get(&endpoint) {
            queue.lower_next_due(Some(due));
        }
    }

    pub fn forget_idle(&self) {
        self.0.lock().retain(|_, (queue, used_at)| Arc::strong_count(queue) > 1 || used_at.elapsed() < IDLE_LIFE);
    }
}

impl PollerQueue {
    pub fn lower_next_due(&self, due: Option<Time>) {
        let mut next_due = self.next_due.lock();
        if due.is_some_and(|due| next_due.is_none_or(|known| due < known)) {
            *next_due = due;
            self.lowered.notify_one();
        }
    }

    /// Wakes that come after this still count.
    pub fn take_due(&self, now: Time) -> Option<Time> {
        self.next_due.lock().take_if(|due| *due <= now)
    }

    /// Waits until the caller is first and a row may be due. The others wait until the guard is dropped.
    pub async fn wait_for_due(&self, clock: &Clock) -> MutexGuard<'_, ()> {
        let first = self.first.lock().await;
        loop {
            let next_due = *self.next_due.lock();
            match next_due.map(|due| (due - clock.now()).to_std()) {
                None => self.lowered.notified().await,
                Some(Ok(pause)) => drop(tokio::time::timeout(pause, self.lowered.notified()).await),
                Some(Err(_)) => return first,
            }
        }
    }
}
