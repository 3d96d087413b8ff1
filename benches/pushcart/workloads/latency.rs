//! From publish to arrival, at a steady pace.

use std::time::Duration;

use anyhow::{Result, ensure};
use serde_json::json;

use super::shape::{ARRAYS, SINGLE, Shape, WARM_UP};
use crate::{
    Bench,
    load::{Extent, Load, percentile},
    peer::Peer,
    report::{Figure, Target},
    server::{Server, publishers},
    support::until,
    usage::{Processes, Usage},
};

const PER_SECOND: u32 = 200;
const PACED: Shape = Shape { connections: 4, ..SINGLE };
const HANGING_ENDPOINTS: usize = 200;
const WAITING: usize = 100_000;
/// By default 20 s, which takes in the moment when the first hanging attempts time out.
const LENGTHS_BESIDE_HANGING: u32 = 4;

pub async fn alone(bench: &Bench) -> Result<()> {
    let figures = [(50, 2.0), (99, 6.0)]
        .map(|(percent, most)| (percent, Figure::new(format!("latency, p{percent}"), "ms", Target::AtMost(most))));
    for _ in 0..bench.options.runs {
        let (server, receiver) = (Server::start(bench).await?, PACED.receiver()?);
        let (mut times, usage) =
            warm_latencies(bench, &PACED.load_on(&server, &receiver).await, server.processes).await?;
        for (percent, figure) in &figures {
            bench.report.record(figure, percentile(&mut times, *percent), Some(usage));
        }
        drop(server);

        if let Some(mut peer) = Peer::of(&bench.options) {
            let load = PACED.load_on_peer(&mut peer, &receiver).await;
            let (mut times, usage) = warm_latencies(bench, &load, peer.processes).await?;
            for (percent, figure) in &figures {
                bench.report.record(&figure.of_peer(peer.kind), percentile(&mut times, *percent), Some(usage));
            }
            peer.remove_tenants().await;
        }
    }
    Ok(())
}

pub async fn beside_hanging_endpoints(bench: &Bench) -> Result<()> {
    const ALONE: &str = "fairness, p99 alone";
    let beside = Figure::new("fairness, p99 beside hanging endpoints", "ms", Target::AtMostTimes(3.0, ALONE, 50.0));
    let (hanging, waiting) = (bench.options.scaled(HANGING_ENDPOINTS), bench.options.scaled(WAITING));
    for _ in 0..bench.options.runs {
        let (server, receiver) = (Server::start(bench).await?, PACED.receiver()?);
        let healthy = PACED.load(
            server.address,
            &publishers(&server.tenants("healthy", 1, &receiver.endpoints).await),
            &receiver,
        );
        let (mut times, usage) = warm_latencies(bench, &healthy, server.processes).await?;
        bench.report.record(&Figure::new(ALONE, "ms", Target::None), percentile(&mut times, 99), Some(usage));

        let dead = ARRAYS.receiver()?;
        let tenants = server.tenants("hanging", hanging, &[json!({"url": dead.hanging_url()})]).await;
        let unbounded = Shape { lead: usize::MAX, ..ARRAYS };
        unbounded.load(server.address, &publishers(&tenants), &dead).flood(Extent::Events(waiting)).await?;
        until("attempts hang", async || dead.hung() >= hanging).await;

        let length = bench.options.length() * LENGTHS_BESIDE_HANGING;
        let (mut times, usage) = server.processes.watch(healthy.latencies(PER_SECOND, length)).await?;
        ensure!(server.pending().await >= waiting as i64, "the hanging endpoints' deliveries no longer wait");
        bench.report.record(&beside, percentile(&mut times, 99), Some(usage));
    }
    Ok(())
}

async fn warm_latencies(bench: &Bench, load: &Load, processes: Processes) -> Result<(Vec<Duration>, Usage)> {
    load.latencies(PER_SECOND, bench.options.length().mul_f64(WARM_UP)).await?;
    processes.watch(load.latencies(PER_SECOND, bench.options.length())).await
}
