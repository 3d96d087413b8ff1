//! What shards cost on one PostgreSQL.

use std::time::{Duration, Instant};

use anyhow::{Context, Result};

use super::{
    backlog,
    shape::{ARRAYS, SINGLE, record_throughput},
    throughput::ARRAYS_RATE,
};
use crate::{
    Bench,
    load::Extent,
    report::{Figure, Target},
    server::{Server, publishers},
};

const IDLE_SHARDS: usize = 64;
const MOVED_EVENTS: usize = 500_000;
const MOVED_RETRIES: usize = 100_000;
const PACE_DURING_MOVE: Duration = Duration::from_millis(320);

pub async fn run(bench: &Bench) -> Result<()> {
    for _ in 0..bench.options.runs {
        let (server, receiver) = (Server::start_with(bench, "database_shards = 8").await?, ARRAYS.receiver()?);
        let figure = Figure::rate("arrays, 8 shards", Target::AtLeastTimes(0.8, ARRAYS_RATE));
        record_throughput(bench, &figure, &ARRAYS.load_on(&server, &receiver).await, server.processes).await?;
    }
    idle(bench).await?;
    moving(bench).await
}

/// After an event in each shard, so that all their tasks have had work.
async fn idle(bench: &Bench) -> Result<()> {
    let server = Server::start_with(bench, &format!("database_shards = {IDLE_SHARDS}")).await?;
    let receiver = SINGLE.receiver()?;
    let tenants = server.tenants("tenant", IDLE_SHARDS, &receiver.endpoints).await;
    SINGLE.load(server.address, &publishers(&tenants), &receiver).throughput(Extent::Events(IDLE_SHARDS * 100)).await?;
    tokio::time::sleep(bench.options.length()).await;
    backlog::idle(bench, &server, format!("{IDLE_SHARDS} shards"), Target::AtMost(5.0)).await?;
    let open = server.database.count("SELECT count(*) FROM pg_stat_activity WHERE application_name = 'pushcart'").await;
    let figure = Figure::new(format!("connections, {IDLE_SHARDS} shards"), "", Target::AtMost(32.0));
    bench.report.record(&figure, open as f64, None);
    Ok(())
}

/// Of a tenant that publishes 200 events a second.
async fn moving(bench: &Bench) -> Result<()> {
    let (server, receiver) = (Server::start(bench).await?, ARRAYS.receiver()?);
    let tenants = server.tenants("tenant", 1, &receiver.endpoints).await;
    let (events, retries) = (bench.options.scaled(MOVED_EVENTS), bench.options.scaled(MOVED_RETRIES));
    ARRAYS.load(server.address, &publishers(&tenants), &receiver).throughput(Extent::Events(events)).await?;
    let server = server.restart_with(bench, "database_shards = 2").await?;
    let load = SINGLE.load(server.address, &publishers(&tenants), &receiver);

    let there_and_back = async |what: String| {
        for shard in ["1", "0"] {
            let (began, arguments) = (Instant::now(), ["shards", "move", &tenants[0].id, shard]);
            let moved = load.during(PACE_DURING_MOVE, server.run(bench, &arguments)).await.0?;
            let record = |part, unit, value| {
                bench.report.record(&Figure::new(format!("{part}, {what}"), unit, Target::None), value, None)
            };
            record("move", "s", began.elapsed().as_secs_f64());
            record("pause in a move", "ms", moved["pausedMs"].as_f64().context("no pausedMs")?);
            receiver.tally.complete().await?;
        }
        anyhow::Ok(())
    };
    there_and_back(format!("{events} events")).await?;
    let mut conn = server.database.connect().await;
    sqlx::query("SET pushcart.migration = 9999").execute(&mut conn).await?;
    sqlx::query(backlog::SEED).bind(retries as i64).execute(&mut conn).await?;
    there_and_back(format!("{events} events and {retries} retries")).await
}
