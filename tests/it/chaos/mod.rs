//! Three nodes under load while things break. Every event that got a 202 must arrive, and in order where asked.
//!
//! The long form goes on for `PUSHCART_CHAOS_EVENTS` events, or `PUSHCART_CHAOS_MINUTES` if that is sooner.
//! With several shards, tenants move all the while. On Citus, workers also crash, join and are rebalanced.
//! `PUSHCART_CHAOS_SEED` chooses the faults, their order and their victims; timing still varies from run to run.

mod faults;
mod fleet;
mod ledger;
mod moves;
mod payload;
mod poller;
mod publisher;
mod traffic;

use std::time::{Duration, Instant};

use rand::{RngExt, SeedableRng, rngs::StdRng, seq::SliceRandom};

use self::{
    faults::Fault,
    fleet::{Conditions, Fleet},
    moves::Mover,
    traffic::Traffic,
};
use crate::support::shards_of_tests;

/// Events between two faults, at the least.
const SHORTEST_CALM: usize = 300;
/// An unoptimised server takes much longer over a large body and a script.
const SHORTEST_DEMANDING_CALM: usize = 100;
/// The long form has this many calm spans, or more if they would be longer than the longest.
const CALMS: usize = 200;
const LONGEST_CALM: usize = 10_000;

fn setting(name: &str, default: usize) -> usize {
    std::env::var(name).map_or(default, |text| text.parse().unwrap_or_else(|_| panic!("{name} is not a number")))
}

#[tokio::test(flavor = "multi_thread")]
async fn survives_crashes_pauses_and_broken_links() {
    meet_every_fault(Conditions::Simple, SHORTEST_CALM).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn also_survives_with_a_plugin_large_bodies_a_source_and_a_distant_database() {
    meet_every_fault(Conditions::Demanding, SHORTEST_DEMANDING_CALM).await;
}

async fn meet_every_fault(conditions: Conditions, shortest_calm: usize) {
    let (events, seed) = (setting("PUSHCART_CHAOS_EVENTS", 0), setting("PUSHCART_CHAOS_SEED", 1) as u64);
    println!("seed {seed}");
    let (mut random, calm) = (StdRng::seed_from_u64(seed), (events / CALMS).clamp(shortest_calm, LONGEST_CALM));
    let ends_at = Instant::now() + Duration::from_mins(setting("PUSHCART_CHAOS_MINUTES", 60) as u64);
    let mut fleet = Fleet::start(conditions).await;
    let traffic = Traffic::start(&fleet, seed, calm).await;
    let mover = (shards_of_tests() > 1).then(|| Mover::start(&fleet, seed));

    loop {
        let mut round = Fault::possible();
        round.shuffle(&mut random);
        for fault in round {
            let victim = random.random_range(..fleet.members.len());
            traffic.flows_for(calm).await;
            println!("after {} events: {fault:?}, node {victim}", traffic.accepted());
            fault.strike(&mut fleet, victim).await;
        }
        if traffic.accepted() >= events || Instant::now() >= ends_at {
            break;
        }
    }
    traffic.flows_for(calm).await;
    if let Some(mover) = mover {
        mover.stop().await;
    }
    traffic.stop_and_check(&fleet.database).await;
    fleet.all_become_ready().await;
}

#[tokio::test(flavor = "multi_thread")]
async fn loses_nothing_in_a_failover_to_a_synchronous_standby() {
    let fleet = Fleet::start(Conditions::Simple).await;
    let standby = fleet.postgres.synchronous_standby().await;
    let traffic = Traffic::start(&fleet, 1, SHORTEST_CALM).await;
    traffic.flows_for(2 * SHORTEST_CALM).await;

    fleet.postgres.crash();
    // As a proxy might, the links move before the promotion, so the nodes first meet a read-only server.
    for member in &fleet.members {
        member.link.redirect(standby.port);
    }
    for member in &fleet.members {
        member.node.wait_until_ready(false).await;
    }
    standby.promote();

    fleet.all_become_ready().await;
    traffic.flows_for(2 * SHORTEST_CALM).await;
    traffic.stop_and_check(&fleet.database.by_port(standby.port)).await;
}
