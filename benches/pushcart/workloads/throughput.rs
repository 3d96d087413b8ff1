//! Deliveries a second, each run on a new server and an empty database.

use anyhow::Result;

use super::shape::{ARRAYS, FANOUT, SINGLE, Shape, record_throughput, warm_up};
use crate::{
    Bench,
    load::Extent,
    peer::Peer,
    receiver::Manner,
    report::{BASELINE, Figure, Target},
    server::Server,
    support::until,
};

pub const SINGLE_RATE: &str = "single";
pub const ARRAYS_RATE: &str = "arrays";
/// For a delivery, with one endpoint a tenant.
const DISK_TARGET_BYTES: f64 = 750.0;

pub async fn single(bench: &Bench) -> Result<()> {
    measure(bench, Figure::rate(SINGLE_RATE, Target::AtLeastTimes(0.9, BASELINE)), SINGLE).await
}

pub async fn fanout(bench: &Bench) -> Result<()> {
    measure(bench, Figure::rate("fanout", Target::AtLeastTimes(1.6, BASELINE)), FANOUT).await
}

pub async fn arrays(bench: &Bench) -> Result<()> {
    measure(bench, Figure::rate(ARRAYS_RATE, Target::AtLeastTimes(1.6, BASELINE)), ARRAYS).await
}

pub async fn https(bench: &Bench) -> Result<()> {
    measure(bench, untargeted("https"), Shape { manner: Manner::Https, ..SINGLE }).await
}

pub async fn http2(bench: &Bench) -> Result<()> {
    measure(bench, untargeted("http2"), Shape { manner: Manner::Http2, ..SINGLE }).await
}

pub async fn slow(bench: &Bench) -> Result<()> {
    let shape = Shape { manner: Manner::Slow, lead: 5000, ..SINGLE };
    measure(bench, untargeted("slow (6400 /s at most)"), shape).await
}

pub async fn large(bench: &Bench) -> Result<()> {
    measure(bench, untargeted("large"), Shape { payload_bytes: 100_000, lead: 1000, ..SINGLE }).await
}

pub async fn ordered(bench: &Bench) -> Result<()> {
    let (many, one) = (Some(1000), Some(1));
    measure(bench, untargeted("ordered, 1000 keys a tenant"), Shape { ordering_keys: many, ..SINGLE }).await?;
    measure(bench, untargeted("ordered, one key a tenant"), Shape { ordering_keys: one, lead: 500, ..SINGLE }).await
}

fn untargeted(name: &str) -> Figure {
    Figure::rate(name, Target::Beside(BASELINE))
}

async fn measure(bench: &Bench, figure: Figure, shape: Shape) -> Result<()> {
    let peer_can = shape.events_per_request == 1 && shape.ordering_keys.is_none() && !shape.manner.has_tls();
    for _ in 0..bench.options.runs {
        let (server, receiver) = (Server::start(bench).await?, shape.receiver()?);
        record_throughput(bench, &figure, &shape.load_on(&server, &receiver).await, server.processes).await?;
        drop(server);

        if let Some(mut peer) = Peer::of(&bench.options).filter(|_| peer_can) {
            // Or vacuuming what Pushcart left would take the peer's CPU.
            bench.cluster.empty_database("pushcart").await;
            let receiver = shape.receiver()?;
            let load = shape.load_on_peer(&mut peer, &receiver).await;
            record_throughput(bench, &figure.of_peer(peer.kind), &load, peer.processes).await?;
            peer.remove_tenants().await;
        }
    }
    Ok(())
}

/// Disk is what stays: the queue's space is used again, so it is left out.
pub async fn storage(bench: &Bench) -> Result<()> {
    const LOG: &str = "SELECT (pg_current_wal_lsn() - '0/0')::bigint";
    const DISK: &str = "SELECT pg_database_size(current_database()) - pg_total_relation_size('queue')";
    for (name, shape) in [(SINGLE_RATE, SINGLE), ("fanout", FANOUT), (ARRAYS_RATE, ARRAYS)] {
        let disk_target = if shape.endpoints == 1 { Target::AtMost(DISK_TARGET_BYTES) } else { Target::None };
        for _ in 0..bench.options.runs {
            let (server, receiver) = (Server::start(bench).await?, shape.receiver()?);
            let load = shape.load_on(&server, &receiver).await;
            let totals = async || {
                until("every attempt is recorded", async || server.pending().await == 0).await;
                (receiver.tally.arrived(), [server.database.count(LOG).await, server.database.count(DISK).await])
            };
            warm_up(bench, &load).await?;
            let (arrived_before, before) = totals().await;
            load.throughput(Extent::Time(bench.options.length())).await?;
            let (arrived, after) = totals().await;
            for (index, (what, target)) in
                [("write-ahead log", Target::None), ("disk", disk_target)].into_iter().enumerate()
            {
                let figure = Figure::new(format!("{what} a delivery, {name}"), "bytes", target);
                bench.report.record(
                    &figure,
                    (after[index] - before[index]) as f64 / (arrived - arrived_before) as f64,
                    None,
                );
            }
        }
    }
    Ok(())
}
