//! Heartbeats, and ownership that every node works out alike from them.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use derive_new::new;
use parking_lot::RwLock;
use tokio::sync::{Notify, watch};

use super::{notices::Outbox, pollers::Pollers};
use crate::model::{EndpointId, NodeId, Result, ShardId};
use crate::store::{Db, DedicatedConn, node};

const HEARTBEAT_EVERY: Duration = Duration::from_secs(1);
const HEARTBEAT_AFTER_ERROR: Duration = Duration::from_millis(250);
const HEARTBEAT_TIMEOUT: Duration = Duration::from_secs(4);
const DEAD_AFTER: Duration = Duration::from_secs(5);

#[derive(new)]
pub struct Nodes {
    pub(super) db: Db,
    #[new(default)]
    pub(super) outbox: Outbox,
    #[new(default)]
    pub pollers: Pollers,
    /// Changes when wakes may have been lost, or endpoints have moved.
    #[new(default)]
    pub sweep_now: watch::Sender<()>,
    #[new(value = "NodeId::generate()")]
    pub id: NodeId,
    #[new(value = "process_name()")]
    name: String,
    #[new(value = "RwLock::new(View { peers: Vec::new(), since: Instant::now() })")]
    view: RwLock<View>,
    #[new(default)]
    leaving: AtomicBool,
    #[new(default)]
    pub(super) heartbeat_now: Notify,
}

struct View {
    peers: Vec<NodeId>,
    since: Instant,
}

pub fn process_name() -> String {
    format!("{}:{}", nix::unistd::gethostname().unwrap_or_default().to_string_lossy(), std::process::id())
}

impl Nodes {
    pub fn owner(&self, endpoint: EndpointId) -> Option<NodeId> {
        self.winner(endpoint.0.as_u64_pair().1)
    }

    pub fn owns(&self, endpoint: EndpointId) -> bool {
        self.owner(endpoint) == Some(self.id)
    }

    pub fn leads(&self, job: &str) -> bool {
        self.winner(job.bytes().fold(0, |hash, byte| mix(hash ^ u64::from(byte)))) == Some(self.id)
    }

    pub fn leads_in(&self, job: &str, shard: ShardId) -> bool {
        if shard == ShardId::FIRST { self.leads(job) } else { self.leads(&format!("{job} {shard}")) }
    }

    /// Rendezvous hashing: when a node comes or goes, only its own share moves.
    fn winner(&self, key: u64) -> Option<NodeId> {
        let this = (!self.is_leaving()).then_some(self.id);
        self.view.read().peers.iter().copied().chain(this).max_by_key(|node| mix(mix(node.0.as_u64_pair().1) ^ key))
    }

    pub fn count(&self) -> usize {
        self.view.read().peers.len() + 1
    }

    pub(super) fn peers(&self) -> Vec<NodeId> {
        self.view.read().peers.clone()
    }

    pub fn changed_at(&self) -> Instant {
        self.view.read().since
    }

    pub fn is_leaving(&self) -> bool {
        self.leaving.load(Relaxed)
    }

    /// Hands this node's endpoints to the others, with the next heartbeat.
    pub fn leave(&self) {
        self.leaving.store(true, Relaxed);
        self.heartbeat_now.notify_one();
    }
}

/// SplitMix64's finaliser. Nodes of different releases must agree, which rules out the standard hasher.
fn mix(mut value: u64) -> u64 {
    value = (value ^ (value >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    value = (value ^ (value >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    value ^ (value >> 31)
}

impl Nodes {
    /// The first heartbeat, or the last: the others hear of it at once.
    pub async fn announce(&self) -> Result<()> {
        self.send_heartbeat(&mut self.db.dedicated()).await?;
        self.outbox.announce_membership(self.peers());
        Ok(())
    }

    pub async fn heartbeat(self: Arc<Self>) -> Result<()> {
        let mut connection = self.db.dedicated();
        let mut has_left = false;
        loop {
            let pause = if self.db.health().is_ok() { HEARTBEAT_EVERY } else { HEARTBEAT_AFTER_ERROR };
            tokio::time::timeout(pause, self.heartbeat_now.notified()).await.ok();
            let (was_failing, is_leaving) = (self.db.health().is_err(), self.is_leaving());
            // The watchdog has logged any error.
            if self.send_heartbeat(&mut connection).await.is_ok() {
                if was_failing {
                    self.sweep_now.send_replace(());
                }
                if is_leaving && !std::mem::replace(&mut has_left, true) {
                    self.outbox.announce_membership(self.peers());
                }
            }
        }
    }

    async fn send_heartbeat(&self, connection: &mut DedicatedConn) -> Result<()> {
        let began = Instant::now();
        let write = async |connection: &mut DedicatedConn| {
            connection
                .probe(HEARTBEAT_TIMEOUT, self, |conn, node| match node.is_leaving() {
                    true => Box::pin(node::leave(conn, node.id, DEAD_AFTER)),
                    false => Box::pin(node::heartbeat(conn, node.id, &node.name, !node.db.can_listen(), DEAD_AFTER)),
                })
                .await
        };
        let mut result = write(connection).await;
        // One closed connection, or a pause of this process, says nothing about the database.
        let took = began.elapsed();
        if result.is_err() && (took < HEARTBEAT_EVERY || took > HEARTBEAT_TIMEOUT + HEARTBEAT_EVERY) {
            result = write(connection).await;
        }
        self.db.record_probe(result.as_ref().map(|heard| heard.now).map_err(Clone::clone), began.elapsed());
        let node::HeartbeatReply { peers, shards, .. } = result?;
        if peers != self.view.read().peers {
            tracing::info!(nodes = peers.len() + 1, "the set of nodes changed");
            *self.view.write() = View { peers, since: Instant::now() };
            self.sweep_now.send_replace(());
        }
        if shards > self.db.shard_count() as i64
            && let Err(error) = self.db.refresh_shards().await
        {
            tracing::warn!(%error, "cannot read the new shards yet");
        }
        Ok(())
    }
}
