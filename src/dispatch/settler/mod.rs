//! Records finished attempts in batches. It keeps each until the database has it.

mod batch;

use std::{
    mem,
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
    time::Duration,
};

use parking_lot::Mutex;
use tokio::sync::Notify;

pub use self::batch::count;
use super::{job::Attempted, tasks::Pulse};
use crate::{
    app::App,
    error::{ErrorKind, Result},
    model::ids::DeliveryId,
    store::{Line, queue},
};

/// Larger batches cost the database less. Only a crash within this time repeats an attempt.
const LINGER: Duration = Duration::from_millis(20);
const BATCH: usize = 2000;
/// With this many unrecorded, no more jobs are leased.
const MOST_UNRECORDED: usize = 6000;
const IDLE_LOOK: Duration = Duration::from_secs(2);
const PAUSE_AFTER_FAULT: Duration = Duration::from_millis(200);

#[derive(Default)]
pub struct Inbox {
    attempts: Mutex<Vec<Attempted>>,
    releases: Mutex<Vec<(DeliveryId, i64)>>,
    /// Counts both, and those being written.
    unrecorded: AtomicUsize,
    arrived: Notify,
    /// Something is waiting that the next attempt depends on.
    urgent: Notify,
    pub pulse: Pulse,
}

impl Inbox {
    pub fn push(&self, attempted: Attempted) {
        let is_urgent = attempted.job.ordering_key.is_some() || attempted.job.extra;
        self.unrecorded.fetch_add(1, Relaxed);
        let mut attempts = self.attempts.lock();
        attempts.push(attempted);
        if attempts.len() == 1 {
            self.arrived.notify_one();
        }
        if is_urgent || attempts.len() == BATCH {
            self.urgent.notify_one();
        }
    }

    pub fn release(&self, leases: Vec<(DeliveryId, i64)>) {
        if !leases.is_empty() {
            self.unrecorded.fetch_add(leases.len(), Relaxed);
            self.releases.lock().extend(leases);
            self.arrived.notify_one();
        }
    }

    pub fn len(&self) -> usize {
        self.unrecorded.load(Relaxed)
    }

    pub fn is_full(&self) -> bool {
        self.len() >= MOST_UNRECORDED
    }
}

/// Takes items off the count when dropped, so that even a panic cannot leave the inbox full for ever.
struct Taken<'a>(&'a App, usize);

impl Drop for Taken<'_> {
    fn drop(&mut self) {
        let dispatch = &self.0.dispatch;
        if dispatch.unsettled.unrecorded.fetch_sub(self.1, Relaxed) >= MOST_UNRECORDED {
            dispatch.claim_now.notify_one();
        }
    }
}

pub async fn run(app: App) -> Result<()> {
    let (inbox, mut line) = (&app.dispatch.unsettled, app.db.line());
    loop {
        inbox.pulse.beat();
        if inbox.len() == 0 {
            tokio::time::timeout(IDLE_LOOK, inbox.arrived.notified()).await.ok();
            continue;
        }
        if inbox.len() < BATCH {
            tokio::time::timeout(LINGER, inbox.urgent.notified()).await.ok();
        }
        let (attempts, releases) = (mem::take(&mut *inbox.attempts.lock()), mem::take(&mut *inbox.releases.lock()));
        let _taken = Taken(&app, attempts.len() + releases.len());
        for attempts in attempts.chunks(BATCH) {
            settle(&app, &mut line, attempts).await;
        }
        for leases in releases.chunks(BATCH) {
            release(&app, &mut line, leases).await;
        }
    }
}

async fn settle(app: &App, line: &mut Line, attempts: &[Attempted]) {
    let (mut parts, mut warned) = (vec![attempts], false);
    while let Some(part) = parts.pop() {
        match line.run((app, part), |conn, (app, part)| Box::pin(batch::settle(app, conn, part))).await {
            Ok(()) => {}
            Err(error) if error.kind == ErrorKind::Unavailable => {
                if !mem::replace(&mut warned, true) {
                    tracing::warn!(%error, attempts = part.len(), "cannot record attempts yet; keeping them");
                }
                parts.push(part);
                tokio::time::sleep(PAUSE_AFTER_FAULT).await;
            }
            Err(_) if part.len() > 1 => parts.extend(part.chunks(part.len().div_ceil(2))),
            Err(error) => {
                let delivery = part[0].job.id();
                tracing::error!(%error, %delivery, "cannot record an attempt; it is made again when its lease ends");
            }
        }
    }
}

async fn release(app: &App, line: &mut Line, leases: &[(DeliveryId, i64)]) {
    loop {
        match line.run(leases, |conn, leases| Box::pin(queue::release(conn, leases))).await {
            Ok(freed) => {
                return freed.into_iter().for_each(|(tenant, endpoint, due)| app.dispatch.wake(tenant, endpoint, due));
            }
            Err(error) if error.kind == ErrorKind::Unavailable => tokio::time::sleep(PAUSE_AFTER_FAULT).await,
            Err(error) => return tracing::error!(%error, "cannot give leases back; they will run out"),
        }
    }
}
