//! The CPU time of each server of a Citus cluster. They share the cores, so their rate says little.

use anyhow::{Context, Result, ensure};

use super::shape::{ARRAYS, FANOUT, SINGLE, Shape, warm_up};
use crate::{
    Bench,
    cluster::Cluster,
    load::Extent,
    report::{Figure, Target},
    server::{Server, publishers},
    support::{citus, until},
    usage::family_seconds,
};

/// Four for each worker, and the first, which stays on the coordinator.
const SETTINGS: &str = "database_shards = 9";
const TENANTS: usize = 8;

pub async fn run(bench: &Bench) -> Result<()> {
    ensure!(citus::programs().is_some(), "set PUSHCART_TEST_CITUS_BIN to the programs of a PostgreSQL that has Citus");
    for (name, shape) in [("arrays", ARRAYS), ("single", SINGLE), ("fanout", FANOUT)] {
        for _ in 0..bench.options.runs {
            measure(bench, name, shape).await?;
        }
    }
    Ok(())
}

async fn measure(bench: &Bench, name: &str, shape: Shape) -> Result<()> {
    let start = async || Cluster::start(&bench.options.folder, citus::SETTINGS).await;
    let (coordinator, workers) = (start().await?, [start().await?, start().await?]);
    let database = coordinator.empty_database_by_tcp("pushcart").await;
    database.become_coordinator().await;
    for worker in &workers {
        database.add_worker(&worker.empty_database_by_tcp("pushcart").await).await;
    }
    let (server, receiver) = (Server::start_on(bench, database, SETTINGS).await?, shape.receiver()?);
    let tenants = server.tenants("tenant", TENANTS, &receiver.endpoints).await;
    let load = shape.load(server.address, &publishers(&tenants), &receiver);
    warm_up(bench, &load).await?;
    until("every attempt is recorded", async || server.pending().await == 0).await;

    let pids = [workers[0].pid(), workers[1].pid(), coordinator.pid(), server.processes.server.context("no server")?];
    let seconds = || pids.iter().map(|pid| family_seconds(*pid)).collect::<Option<Vec<_>>>().context("no /proc");
    let (before, arrived) = (seconds()?, receiver.tally.arrived());
    let rate = load.throughput(Extent::Time(bench.options.length())).await?;
    let (after, deliveries) = (seconds()?, (receiver.tally.arrived() - arrived) as f64);

    bench.report.record(&Figure::rate(format!("Citus, {name}"), Target::None), rate, None);
    let micros = |index: usize| (after[index] - before[index]) * 1e6 / deliveries;
    let record = |what: &str, unit, target, value| {
        bench.report.record(&Figure::new(format!("Citus, {name}: {what}"), unit, target), value, None)
    };
    for (index, who) in ["worker 1", "worker 2", "coordinator", "Pushcart"].into_iter().enumerate() {
        record(&format!("CPU a delivery, {who}"), "µs", Target::None, micros(index));
    }
    record("coordinator against a worker", "×", Target::AtMost(0.25), micros(2) / micros(0).midpoint(micros(1)));
    Ok(())
}
