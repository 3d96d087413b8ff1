//! The open connections to one kind of broker: one for each route, bounded in number and in age.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::sync::{Arc, Weak};
use std::time::Duration;

use parking_lot::Mutex;
use tokio::sync::SetOnce;
use tokio::time::{Instant, sleep, timeout};

use super::{Connection, Route};
use crate::destinations::egress::{Egress, failure::Failure};
use crate::fair::{Limits, Party, Permit, Resource};
use crate::model::attempt::Verdict;

/// Under the minute after which firewalls begin to forget a connection without telling either end.
const MAX_IDLE: Duration = Duration::from_secs(40);
/// A busy one is replaced too, so that a changed DNS record takes effect.
const MAX_LIFE: Duration = Duration::from_secs(300);
const SWEEP_INTERVAL: Duration = Duration::from_secs(2);
/// For a connection that was closed to make room.
const ROOM_WAIT: Duration = Duration::from_secs(1);

type Opened<C> = Arc<SetOnce<Result<Arc<C>, Failure>>>;

struct Entry<C> {
    opened: Opened<C>,
    party: Party,
    created_at: Instant,
    used_at: Instant,
}

/// A connection that leaves it is closed once its last attempt has ended.
pub struct Pool<C> {
    egress: Arc<Egress>,
    entries: Mutex<HashMap<Route, Entry<C>>>,
    room: Resource,
}

impl<C: Connection> Pool<C> {
    pub fn start(egress: Arc<Egress>, capacity: usize) -> Arc<Self> {
        let room = Resource::new(Limits::new("connections to brokers are open", capacity, ROOM_WAIT));
        let pool = Arc::new(Self { egress, entries: Mutex::default(), room });
        tokio::spawn(keep_sweeping(Arc::downgrade(&pool)));
        pool
    }

    /// All who want one that is not open yet share one try. It is charged to [`Party::current`].
    pub async fn get(self: &Arc<Self>, route: &Route) -> Result<Arc<C>, Failure> {
        let opened = self.find_or_open(route);
        opened.wait().await.clone()
    }

    fn find_or_open(self: &Arc<Self>, route: &Route) -> Opened<C> {
        let (now, mut entries) = (Instant::now(), self.entries.lock());
        if let Some(entry) = entries.get_mut(route).filter(|entry| !entry.is_dead()) {
            entry.used_at = now;
            return entry.opened.clone();
        }
        let (opened, party) = (Opened::default(), Party::current());
        entries.insert(route.clone(), Entry { opened: opened.clone(), party, created_at: now, used_at: now });
        let (pool, route, outcome) = (self.clone(), route.clone(), opened.clone());
        // A task, since the attempt that began it may end before those that joined it.
        tokio::spawn(party.scope(async move {
            let opening = async { C::open(&pool.egress, &route, pool.make_room(party).await?).await };
            let connection =
                timeout(route.timeout, opening).await.unwrap_or_else(|_| Err(route.timed_out_connecting()));
            // Nothing else sets it.
            outcome.set(connection.map(Arc::new)).ok();
        }));
        opened
    }

    async fn make_room(&self, party: Party) -> Result<Permit, Failure> {
        if let Ok(permit) = self.room.try_acquire(party, 1) {
            return Ok(permit);
        }
        self.remove_one_for(party);
        self.room.acquire(party, 1).await.map_err(|refusal| Failure::new(Verdict::LocalError, refusal.detail))
    }

    /// Of the party that has most, and never of one with fewer than `party` is to have. Idle ones go first.
    fn remove_one_for(&self, party: Party) {
        let (mut entries, mut counts) = (self.entries.lock(), HashMap::<Party, usize>::new());
        for entry in entries.values() {
            *counts.entry(entry.party).or_default() += 1;
        }
        // It includes the connection that the room is for.
        let own = counts.get(&party).copied().unwrap_or(0);
        let candidates = entries.iter().filter_map(|(route, entry)| {
            let (count, connection) = (counts[&entry.party], entry.opened.get()?.as_ref().ok()?);
            (count >= own).then_some(((count, Arc::strong_count(connection) == 1, Reverse(entry.used_at)), route))
        });
        if let Some(route) = candidates.max_by_key(|(rank, _)| *rank).map(|(_, route)| route.clone()) {
            entries.remove(&route);
        }
    }

    fn sweep(&self) {
        let is_fresh = |entry: &Entry<C>| entry.used_at.elapsed() < MAX_IDLE && entry.created_at.elapsed() < MAX_LIFE;
        self.entries.lock().retain(|_, entry| is_fresh(entry) && !entry.is_dead());
    }
}

impl<C: Connection> Entry<C> {
    fn is_dead(&self) -> bool {
        self.opened.get().is_some_and(|opened| !opened.as_ref().is_ok_and(|connection| connection.is_usable()))
    }
}

async fn keep_sweeping<C: Connection>(pool: Weak<Pool<C>>) {
    while pool.upgrade().map(|pool| pool.sweep()).is_some() {
        sleep(SWEEP_INTERVAL).await;
    }
}
