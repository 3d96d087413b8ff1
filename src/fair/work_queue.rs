//! Background work for a few workers. Parties take turns, and each has one worker at most, so its items keep their order
//! and its failures delay no other party.

use std::collections::HashSet;

use parking_lot::Mutex;
use tokio::sync::Notify;

use super::{Party, Rotation};

pub struct WorkQueue<T> {
    state: Mutex<State<T>>,
    changed: Notify,
}

struct State<T> {
    waiting: Rotation<T>,
    being_served: HashSet<Party>,
}

impl<T> Default for WorkQueue<T> {
    fn default() -> Self {
        let state = State { waiting: Rotation::default(), being_served: HashSet::new() };
        Self { state: Mutex::new(state), changed: Notify::new() }
    }
}

/// Ends a party's turn, however its work ends.
struct ServingGuard<'a, T>(&'a WorkQueue<T>, Party);

impl<T> Drop for ServingGuard<'_, T> {
    fn drop(&mut self) {
        self.0.state.lock().being_served.remove(&self.1);
        self.0.changed.notify_one();
    }
}

impl<T> WorkQueue<T> {
    /// The caller bounds how many wait.
    pub fn push(&self, party: impl Into<Party>, item: T) {
        self.state.lock().waiting.push(party.into(), item);
        self.changed.notify_one();
    }

    pub fn len_of(&self, party: impl Into<Party>) -> usize {
        self.state.lock().waiting.len_of(party.into())
    }

    pub fn is_idle(&self) -> bool {
        let state = self.state.lock();
        state.waiting.is_empty() && state.being_served.is_empty()
    }

    /// Waits for the next party's turn, and runs `work` on up to `max` of its items, charged to that party.
    pub async fn serve_next<Work: Future<Output = ()>>(&self, max: usize, work: impl FnOnce(Vec<T>) -> Work) {
        let (party, items) = loop {
            match self.begin_turn(max) {
                Some(turn) => break turn,
                None => self.changed.notified().await,
            }
        };
        let _guard = ServingGuard(self, party);
        party.scope(work(items)).await;
    }

    fn begin_turn(&self, max: usize) -> Option<(Party, Vec<T>)> {
        let State { waiting, being_served } = &mut *self.state.lock();
        let (party, items) = waiting.take_turn(max, |party| !being_served.contains(&party))?;
        being_served.insert(party);
        // Several pushes may have left one wake between them.
        if !waiting.is_empty() {
            self.changed.notify_one();
        }
        Some((party, items))
    }
}
