//! Bounds the connections and the HTTP/2 streams together, so that a request takes the same room in either protocol.

use std::collections::{HashMap, hash_map::Entry};
use std::{ops::Deref, sync::Arc};

use parking_lot::Mutex;

use super::connection::Connection;

pub struct Slots {
    cap: usize,
    table: Mutex<Table>,
}

#[derive(Default)]
struct Table {
    last_number: u64,
    open: HashMap<u64, Arc<Connection>>,
    /// How many streams each connection has, if it has any. The first of them uses its connection's room.
    streams: HashMap<u64, usize>,
}

/// The room of a connection or of a stream, which is free again once this is dropped.
pub struct Slot {
    slots: Arc<Slots>,
    number: u64,
    state: Arc<Connection>,
    /// The connection that a stream is on.
    parent: Option<Arc<Slot>>,
}

impl Slots {
    pub fn new(cap: usize) -> Arc<Self> {
        Arc::new(Self { cap, table: Mutex::default() })
    }

    /// `None` if the listener is full, and all are being served.
    pub fn admit(self: &Arc<Self>) -> Option<Arc<Slot>> {
        let mut table = self.table.lock();
        table.make_room(self.cap)?;
        Some(self.insert(&mut table, Connection::new(), None))
    }

    pub fn close(&self, should_close: impl Fn(&Connection) -> bool) {
        self.table.lock().open.values().filter(|open| should_close(open)).for_each(|open| open.close());
    }

    fn insert(self: &Arc<Self>, table: &mut Table, state: Connection, parent: Option<Arc<Slot>>) -> Arc<Slot> {
        let state = Arc::new(state);
        table.last_number += 1;
        table.open.insert(table.last_number, state.clone());
        Arc::new(Slot { slots: self.clone(), number: table.last_number, state, parent })
    }
}

impl Table {
    /// At the cap, the one that has waited longest for its client goes.
    fn make_room(&mut self, cap: usize) -> Option<()> {
        while self.open.len() >= cap + self.streams.len() {
            let waiting = self.open.iter().filter_map(|(number, open)| Some((open.waiting_since()?, *number)));
            let (_, slowest) = waiting.min()?;
            self.open.remove(&slowest)?.close();
        }
        Some(())
    }
}

impl Slot {
    /// For a stream on this connection. `None` as for a connection.
    pub(super) fn admit_stream(self: &Arc<Self>) -> Option<Arc<Self>> {
        let mut table = self.slots.table.lock();
        if table.streams.contains_key(&self.number) {
            table.make_room(self.slots.cap)?;
        }
        *table.streams.entry(self.number).or_default() += 1;
        self.begin_request();
        Some(self.slots.insert(&mut table, self.new_stream(), Some(self.clone())))
    }
}

impl Deref for Slot {
    type Target = Connection;

    fn deref(&self) -> &Connection {
        &self.state
    }
}

impl Drop for Slot {
    fn drop(&mut self) {
        let mut table = self.slots.table.lock();
        table.open.remove(&self.number);
        if let Some(parent) = &self.parent
            && let Entry::Occupied(mut streams) = table.streams.entry(parent.number)
        {
            *streams.get_mut() -= 1;
            if *streams.get() == 0 {
                streams.remove();
                parent.end_streams();
            }
        }
    }
}
