//! Load that lasts. Each of these runs once.

use std::time::Duration;

use anyhow::Result;
use tokio::time::{Instant, interval_at};

use super::shape::{SINGLE, warm_up};
use crate::{
    Bench,
    load::Extent,
    report::{BASELINE, Figure, Target},
    server::Server,
};

const LONG: Duration = Duration::from_mins(10);
const PARTS: u32 = 10;
const RETENTION_SECONDS: usize = 10;
/// Time to fill, and two spans to compare.
const RETENTION_SPANS: usize = 3;
const RETENTIONS_PER_SPAN: usize = 3;

pub async fn long(bench: &Bench, hold_snapshot: bool) -> Result<()> {
    let (server, receiver) = (Server::start(bench).await?, SINGLE.receiver()?);
    let load = SINGLE.load_on(&server, &receiver).await;
    warm_up(bench, &load).await?;
    let mut reader = server.database.connect().await;
    if hold_snapshot {
        sqlx::raw_sql("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT count(*) FROM tenant")
            .execute(&mut reader)
            .await?;
    }

    let (name, first) = match hold_snapshot {
        true => ("long, with an old snapshot", "long, with an old snapshot, first tenth"),
        false => ("long", "long, first tenth"),
    };
    let length = LONG.mul_f64(bench.options.scale);
    let rates_by_part = async {
        let (part, mut before, mut rates) = (length / PARTS, receiver.tally.arrived(), Vec::new());
        let mut beat = interval_at(Instant::now() + part, part);
        for _ in 0..PARTS {
            beat.tick().await;
            let arrived = receiver.tally.arrived();
            rates.push((arrived - std::mem::replace(&mut before, arrived)) as f64 / part.as_secs_f64());
            eprintln!("  part {} of {PARTS}: {:.0} /s", rates.len(), rates[rates.len() - 1]);
        }
        Ok(rates)
    };
    let whole = server.processes.watch(load.throughput(Extent::Time(length)));
    let ((rate, usage), rates) = tokio::try_join!(whole, rates_by_part)?;
    bench.report.record(&Figure::rate(name, Target::Beside(BASELINE)), rate, Some(usage));
    let slowest = rates.iter().copied().fold(f64::INFINITY, f64::min);
    bench.report.record(&Figure::rate(first, Target::Beside(name)), rates[0], None);
    let last = Figure::rate(format!("{name}, last tenth"), Target::AtLeastTimes(0.8, first));
    bench.report.record(&last, rates[rates.len() - 1], None);
    bench.report.record(&Figure::rate(format!("{name}, slowest tenth"), Target::Beside(first)), slowest, None);
    Ok(())
}

pub async fn retention(bench: &Bench) -> Result<()> {
    const EARLIER: &str = "retention, largest database in the second third";
    let server = Server::start_with(bench, &format!("retention = '{RETENTION_SECONDS}s'")).await?;
    let receiver = SINGLE.receiver()?;
    let load = SINGLE.load_on(&server, &receiver).await;
    let span = bench.options.scaled(RETENTION_SECONDS * RETENTIONS_PER_SPAN);
    let largest_by_span = async {
        let (mut beat, mut largest) = (tokio::time::interval(Duration::from_secs(1)), [0; RETENTION_SPANS]);
        for second in 0..span * RETENTION_SPANS {
            beat.tick().await;
            let bytes = server.database.count("SELECT pg_database_size(current_database())").await;
            largest[second / span] = bytes.max(largest[second / span]);
        }
        Ok(largest.map(|bytes| bytes as f64 / 1e6))
    };
    let length = Duration::from_secs((span * RETENTION_SPANS) as u64);
    let whole = server.processes.watch(load.throughput(Extent::Time(length)));
    let ((rate, usage), [_, earlier, later]) = tokio::try_join!(whole, largest_by_span)?;
    bench.report.record(&Figure::rate("retention", Target::Beside(BASELINE)), rate, Some(usage));
    bench.report.record(&Figure::new(EARLIER, "MB", Target::None), earlier, None);
    // With nothing removed it would be 1.5 times.
    let target = Target::AtMostTimes(1.2, EARLIER, 0.0);
    bench.report.record(&Figure::new("retention, largest database in the last third", "MB", target), later, None);
    Ok(())
}
