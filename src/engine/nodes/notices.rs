//! Wakes between nodes, by LISTEN and NOTIFY. A node behind a pooler polls a table instead.
//!
//! A notice is lines of text: `nodes` when a node came or went, else a tenant, an endpoint, a due
//! time in microseconds and whether the endpoint changed. For pollers it is `pull`, an endpoint and a
//! due time. Lines of any other form are skipped, so that a later release can add some.

use std::{collections::HashMap, mem, sync::Arc, time::Duration};

use parking_lot::Mutex;
use tokio::sync::Notify;

use super::Nodes;
use crate::model::{EndpointId, NodeId, Result, TenantId, Time};
use crate::store::node;

const NODES_CHANGED: &str = "nodes";
const FOR_POLLERS: &str = "pull ";
/// Under PostgreSQL's limit of 8,000 bytes for a payload.
const LINES_PER_NOTICE: usize = 70;
/// The sweep covers any beyond these.
const MAX_WAITING: usize = 20_000;
/// Under load, wakes gather for this long.
const PAUSE: Duration = Duration::from_millis(2);
const POLL_EVERY: Duration = Duration::from_millis(50);
/// A node may have come that no heartbeat has shown yet.
const POLL_ALONE_EVERY: Duration = Duration::from_millis(250);

#[derive(Clone, Copy)]
pub struct Signal {
    pub due: Time,
    pub changed: bool,
}

#[derive(Default)]
pub(super) struct Outbox {
    signals: Mutex<HashMap<(NodeId, TenantId, EndpointId), Signal>>,
    /// These go to every other node.
    for_pollers: Mutex<HashMap<EndpointId, Time>>,
    announcements: Mutex<Vec<NodeId>>,
    arrived: Notify,
    /// Held while notices are on their way.
    sending: tokio::sync::Mutex<()>,
}

impl Outbox {
    fn send(&self, owner: NodeId, tenant: TenantId, endpoint: EndpointId, signal: Signal) {
        let mut signals = self.signals.lock();
        if signals.len() < MAX_WAITING {
            let waiting = signals.entry((owner, tenant, endpoint)).or_insert(signal);
            *waiting = Signal { due: waiting.due.min(signal.due), changed: waiting.changed || signal.changed };
            self.arrived.notify_one();
        }
    }

    pub(super) fn announce_membership(&self, peers: Vec<NodeId>) {
        *self.announcements.lock() = peers;
        self.arrived.notify_one();
    }

    fn take(&self, peers: &[NodeId]) -> Vec<(NodeId, String)> {
        let mut lines: HashMap<NodeId, Vec<String>> = HashMap::new();
        for node in mem::take(&mut *self.announcements.lock()) {
            lines.entry(node).or_default().push(NODES_CHANGED.to_owned());
        }
        for ((node, tenant, endpoint), Signal { due, changed }) in mem::take(&mut *self.signals.lock()) {
            lines.entry(node).or_default().push(format!("{tenant} {endpoint} {} {changed}", due.timestamp_micros()));
        }
        for (endpoint, due) in mem::take(&mut *self.for_pollers.lock()) {
            let line = format!("{FOR_POLLERS}{endpoint} {}", due.timestamp_micros());
            peers.iter().for_each(|node| lines.entry(*node).or_default().push(line.clone()));
        }
        let mut notices = Vec::new();
        for (node, lines) in lines {
            notices.extend(lines.chunks(LINES_PER_NOTICE).map(|part| (node, part.join("\n"))));
        }
        notices
    }
}

impl Nodes {
    /// Returns whether the endpoint is this node's. If not, the signal goes to its owner.
    pub fn route(&self, tenant: TenantId, endpoint: EndpointId, signal: Signal) -> bool {
        match self.owner(endpoint) {
            Some(owner) if owner == self.id => return true,
            Some(owner) => self.outbox.send(owner, tenant, endpoint, signal),
            // This was the last node, and it is stopping. The next to start will sweep.
            None => {}
        }
        false
    }

    /// Tells the endpoint's pollers, on every node, that a row is due at `due`.
    pub fn wake_pollers(&self, endpoint: EndpointId, due: Time) {
        self.pollers.wake(endpoint, due);
        let mut waiting = self.outbox.for_pollers.lock();
        if self.count() > 1 && waiting.len() < MAX_WAITING {
            waiting.entry(endpoint).and_modify(|known| *known = due.min(*known)).or_insert(due);
            self.outbox.arrived.notify_one();
        }
    }

    pub fn has_sent_all(&self) -> bool {
        let outbox = &self.outbox;
        outbox.sending.try_lock().is_ok()
            && outbox.signals.lock().is_empty()
            && outbox.for_pollers.lock().is_empty()
            && outbox.announcements.lock().is_empty()
    }

    pub async fn send_notices(self: Arc<Self>) -> Result<()> {
        let (outbox, mut connection) = (&self.outbox, self.db.dedicated());
        loop {
            outbox.arrived.notified().await;
            let sending = outbox.sending.lock().await;
            let notices = outbox.take(&self.peers());
            if !notices.is_empty() {
                connection.run(notices, |conn, notices| Box::pin(node::notify(conn, notices))).await?;
            }
            drop(sending);
            tokio::time::sleep(PAUSE).await;
        }
    }

    pub async fn listen(&self, receive: impl Fn(TenantId, EndpointId, Signal)) -> Result<()> {
        if !self.db.can_listen() {
            return self.poll(receive).await;
        }
        let mut listener = self.db.listen(&node::channel(self.id)).await?;
        // Notices sent until now are lost.
        self.sweep_now.send_replace(());
        loop {
            self.handle(&listener.next().await?, &receive);
        }
    }

    async fn poll(&self, receive: impl Fn(TenantId, EndpointId, Signal)) -> Result<()> {
        let (id, mut connection) = (self.id, self.db.dedicated());
        loop {
            for notice in connection.run((), |conn, ()| Box::pin(node::take_notices(conn, id))).await? {
                self.handle(&notice, &receive);
            }
            tokio::time::sleep(if self.count() > 1 { POLL_EVERY } else { POLL_ALONE_EVERY }).await;
        }
    }

    fn handle(&self, notice: &str, receive: &impl Fn(TenantId, EndpointId, Signal)) {
        for line in notice.lines() {
            if line == NODES_CHANGED {
                self.heartbeat_now.notify_one();
            } else if let Some((endpoint, due)) = parse_for_pollers(line) {
                self.pollers.wake(endpoint, due);
            } else if let Some((tenant, endpoint, signal)) = parse(line) {
                receive(tenant, endpoint, signal);
            }
        }
    }
}

fn parse_for_pollers(line: &str) -> Option<(EndpointId, Time)> {
    let (endpoint, due) = line.strip_prefix(FOR_POLLERS)?.split_once(' ')?;
    Some((endpoint.parse().ok()?, Time::from_timestamp_micros(due.parse().ok()?)?))
}

fn parse(line: &str) -> Option<(TenantId, EndpointId, Signal)> {
    let mut words = line.split(' ');
    let (tenant, endpoint) = (words.next()?.parse().ok()?, words.next()?.parse().ok()?);
    let due = Time::from_timestamp_micros(words.next()?.parse().ok()?)?;
    Some((tenant, endpoint, Signal { due, changed: words.next()?.parse().ok()? }))
}
