//! Keeps work that spans all tenants from taking the machine, and tells the shards' tasks when there is any.

use std::time::Duration;

use parking_lot::Mutex;
use tokio::sync::{Notify, watch};
use tokio::time::{Instant, sleep_until, timeout};

/// A step that took longer has waited for something, and has not worked all the while.
const MAX_REST: Duration = Duration::from_millis(500);
const LOOK_EVERY: Duration = Duration::from_secs(1);

/// One for the node. Steps take longer on a busy machine, so they then leave more of it to the others.
#[derive(Default)]
pub struct Pacer {
    rested_at: Mutex<Option<Instant>>,
}

impl Pacer {
    /// Rests as long as a step has worked. The rests of all tasks add up, so more shards are no more load.
    pub async fn rest(&self, worked: Duration) {
        let until = {
            let (mut rested_at, now) = (self.rested_at.lock(), Instant::now());
            let from = rested_at.map_or(now, |at| at.max(now));
            *rested_at.insert(from + worked.min(MAX_REST))
        };
        sleep_until(until).await;
    }
}

/// Whether the database holds such work. One task polls for all the shards' tasks.
#[derive(Default)]
pub struct UnderWay {
    any: watch::Sender<bool>,
    look_now: Notify,
}

impl UnderWay {
    /// After a commit that added or ended some. Other nodes find out within a second.
    pub fn look_now(&self) {
        self.look_now.notify_one();
    }

    pub(super) async fn until_next_look(&self) {
        timeout(LOOK_EVERY, self.look_now.notified()).await.ok();
    }

    /// Wakes the subscribers if there is any.
    pub(super) fn set(&self, any: bool) {
        self.any.send_if_modified(|known| std::mem::replace(known, any) || any);
    }

    pub(super) fn subscribe(&self) -> watch::Receiver<bool> {
        self.any.subscribe()
    }
}
