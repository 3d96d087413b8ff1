//! What goes wrong. Each fault is mended before the next, but its aftermath, such as leases, overlaps with it.

use std::time::Duration;

use nix::sys::signal::Signal;

use super::fleet::{DELIVERY_TIMEOUT, Fleet, Member};
use super::moves;
use crate::support::{citus, shards_of_tests, within};

/// A lease lasts six seconds longer than the timeout, and the others notice its end within two more.
const PAST_A_LEASE: Duration = DELIVERY_TIMEOUT.saturating_add(Duration::from_secs(9));

#[derive(Clone, Copy, Debug)]
pub enum Fault {
    Kill,
    Restart,
    PausePastLease,
    CutLink,
    HangLink,
    CrashDatabase,
    KillMove,
    CrashWorker,
    Rebalance,
}

impl Fault {
    pub fn possible() -> Vec<Self> {
        let mut all =
            vec![Self::Kill, Self::Restart, Self::PausePastLease, Self::CutLink, Self::HangLink, Self::CrashDatabase];
        all.extend((shards_of_tests() > 1).then_some(Self::KillMove));
        all.extend(citus::programs().iter().flat_map(|_| [Self::CrashWorker, Self::Rebalance]));
        all
    }

    pub async fn strike(self, fleet: &mut Fleet, victim: usize) {
        let Member { node, link } = &mut fleet.members[victim];
        match self {
            Self::Kill => {
                node.kill().await;
                *node = node.recipe().start().await;
            }
            Self::Restart => {
                node.stop().await;
                *node = node.recipe().start().await;
            }
            Self::PausePastLease => {
                node.signal(Signal::SIGSTOP);
                tokio::time::sleep(PAST_A_LEASE).await;
                node.signal(Signal::SIGCONT);
            }
            Self::CutLink => {
                link.cut();
                node.wait_until_ready(false).await;
                link.mend();
            }
            Self::HangLink => {
                link.hang();
                node.wait_until_ready(false).await;
                link.mend();
            }
            Self::CrashDatabase => {
                fleet.postgres.crash();
                fleet.postgres.resume();
            }
            Self::KillMove => moves::kill_one_half_way(fleet).await,
            Self::CrashWorker => {
                let worker = &fleet.postgres.workers[victim % fleet.postgres.workers.len()];
                worker.crash();
                tokio::time::sleep(Duration::from_secs(2)).await;
                worker.resume();
            }
            Self::Rebalance => rebalance(fleet, victim).await,
        }
    }
}

/// The first time, a worker joins. Each time one is drained, and those that were drained before take its shards.
async fn rebalance(fleet: &mut Fleet, victim: usize) {
    let Fleet { postgres, database, .. } = fleet;
    if postgres.workers.len() == citus::WORKERS {
        postgres.add_worker(database).await;
    }
    let in_use = "FROM citus_shards WHERE table_name::text LIKE '%.queue'";
    let drained =
        database.count(&format!("SELECT nodeport::bigint {in_use} ORDER BY shardid OFFSET {victim} LIMIT 1")).await;
    let allow = format!(
        "SELECT citus_set_node_property(nodename, nodeport, 'shouldhaveshards', nodeport <> {drained})
         FROM pg_dist_node WHERE groupid <> 0"
    );
    database.execute(&allow).await;
    let job = database.count("SELECT citus_rebalance_start()").await;
    let ended = format!("SELECT count(*) FROM pg_dist_background_job WHERE job_id = {job} AND finished_at IS NOT NULL");
    within(moves::COPY_PATIENCE, "the rebalance ends", async || (database.count(&ended).await == 1).then_some(()))
        .await;
    assert_eq!(database.count(&format!("SELECT count(*) {in_use} AND nodeport = {drained}")).await, 0);
}
