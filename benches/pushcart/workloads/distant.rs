//! The database is a round trip of 5 ms away, so each statement that waits for another shows.

use std::time::Duration;

use anyhow::{Result, ensure};

use super::shape::{ARRAYS, Shape, WARM_UP};
use crate::{
    Bench,
    distance::{Distance, ROUND_TRIP},
    load::{Extent, Load},
    receiver::Receiver,
    report::{Figure, Target},
    server::{Server, publishers},
    support::until,
};

/// Publishing outruns delivery and keeps a backlog, so deliveries are read from the database.
pub const DRAIN: Shape = Shape { connections: 1, endpoints: 20, payload_bytes: 10_000, lead: 40_000, ..ARRAYS };
const ONE_KEY: Shape = Shape { connections: 1, ordering_keys: Some(1), lead: usize::MAX, ..ARRAYS };
const SMALLER: &str = "distant, drain of 7 KB events";

pub async fn run(bench: &Bench) -> Result<()> {
    let distance = Distance::start(bench).await?;
    let larger = Figure::rate("distant, drain of 10 KB events", Target::AtLeastTimes(0.5, SMALLER));
    for _ in 0..bench.options.runs {
        one_key(bench, &distance).await?;
        drain(bench, &distance, &Figure::rate(SMALLER, Target::None), Shape { payload_bytes: 7000, ..DRAIN }).await?;
        drain(bench, &distance, &larger, DRAIN).await?;
    }
    Ok(())
}

async fn one_tenant(bench: &Bench, distance: &Distance, shape: Shape) -> Result<(Server, Receiver, Load)> {
    let (server, receiver) = (Server::start_at(bench, distance).await?, shape.receiver()?);
    let tenants = server.tenants("tenant", 1, &receiver.endpoints).await;
    let load = shape.load(server.address, &publishers(&tenants), &receiver);
    Ok((server, receiver, load))
}

async fn warm_rate(bench: &Bench, load: &Load) -> Result<f64> {
    until("deliveries arrive", async || load.tally.arrived() > 0).await;
    tokio::time::sleep(bench.options.length().mul_f64(WARM_UP)).await;
    let rate = load.tally.rate_during(bench.options.length()).await;
    ensure!(load.tally.outstanding() > 0, "the backlog ran out, so this is not the rate of a drain");
    Ok(rate)
}

async fn drain(bench: &Bench, distance: &Distance, figure: &Figure, shape: Shape) -> Result<()> {
    let (server, _receiver, load) = one_tenant(bench, distance, shape).await?;
    let (measured, _) = load.during(Duration::ZERO, server.processes.watch(warm_rate(bench, &load))).await;
    let (rate, usage) = measured?;
    bench.report.record(figure, rate, Some(usage));
    Ok(())
}

async fn one_key(bench: &Bench, distance: &Distance) -> Result<()> {
    let (server, _receiver, load) = one_tenant(bench, distance, ONE_KEY).await?;
    let round_trip = distance.measure(&server.database).await?;
    bench.report.record(&Figure::new("distant, round trip", "ms", Target::None), round_trip, None);

    // All beforehand, since publishing takes the key's lock too. It is enough at one round trip a delivery.
    load.flood(Extent::Events(2 * bench.options.length().div_duration_f64(ROUND_TRIP).ceil() as usize)).await?;
    let (rate, usage) = server.processes.watch(warm_rate(bench, &load)).await?;
    let figure = Figure::new("distant, a delivery of one ordering key", "round trips", Target::AtMost(3.0));
    bench.report.record(&figure, 1000.0 / rate / round_trip, Some(usage));
    Ok(())
}
