//! Many tenants, and many retries that are not due yet.

use anyhow::{Result, ensure};

use super::{
    shape::{ARRAYS, SINGLE, TENANTS, record_throughput},
    throughput::{ARRAYS_RATE, SINGLE_RATE},
};
use crate::{
    Bench,
    load::Extent,
    report::{Figure, Target},
    server::{Server, publishers},
};

const ALL_TENANTS: usize = 10_000;
const RETRIES: usize = 1_000_000;
/// Long enough to take in the slower periodic jobs.
const IDLE_LENGTHS: u32 = 4;

/// What a first, failed attempt leaves behind: `$1` times for each endpoint, due in one to 24 hours.
/// The ids are UUIDv7s of the present.
pub const SEED: &str = "
    WITH retry AS MATERIALIZED (
        SELECT endpoint.id AS endpoint, tenant_id AS tenant,
               (lpad(to_hex((extract(epoch FROM now()) * 1000)::bigint), 12, '0') || '7000'
                || '8' || lpad(to_hex(row_number() OVER ()), 15, '0'))::uuid AS event
        FROM endpoint, generate_series(1, $1)
    ), events AS (
        INSERT INTO event (id, tenant_id, event_type, killbill_form, body)
        SELECT event, tenant, 'invoice.paid', false, convert_to(to_json(repeat('x', 278))::text, 'UTF8') FROM retry
    ), attempts AS (
        INSERT INTO history (event_id, tenant_id, endpoint_id, at, attempt_count, duration_ms, status, error)
        SELECT event, tenant, endpoint, now(), 1, 1, 500, 'the receiver answered 500' FROM retry
    )
    INSERT INTO queue (endpoint_id, event_id, tenant_id, due_at, attempt_count, steps_used)
    SELECT endpoint, event, tenant, now() + interval '1 hour' * (1 + 23 * random()), 1, 1 FROM retry";

pub async fn run(bench: &Bench) -> Result<()> {
    let (server, receiver) = (Server::start(bench).await?, SINGLE.receiver()?);
    let count = bench.options.scaled(ALL_TENANTS).max(TENANTS);
    let publishers = publishers(&server.tenants("tenant", count, &receiver.endpoints).await);
    idle(bench, &server, format!("{count} tenants"), Target::AtMost(1.0)).await?;

    let each = bench.options.scaled(RETRIES).div_ceil(count);
    sqlx::query(SEED).bind(each as i64).execute(&mut server.database.connect().await).await?;
    // Retries gather over hours, so autovacuum and the checkpointer would have caught up.
    server.database.execute("VACUUM ANALYZE").await;
    server.database.execute("CHECKPOINT").await;
    let retries = each * count;
    idle(bench, &server, format!("{count} tenants and {retries} retries"), Target::None).await?;

    for _ in 0..bench.options.runs {
        for (empty, shape) in [(SINGLE_RATE, SINGLE), (ARRAYS_RATE, ARRAYS)] {
            let figure = Figure::rate(format!("backlog, {empty}"), Target::AtLeastTimes(0.8, empty));
            let load = shape.load(server.address, &publishers[..TENANTS], &receiver);
            record_throughput(bench, &figure, &load, server.processes).await?;
        }
    }
    let spread = SINGLE.load(server.address, &publishers, &receiver);
    spread.throughput(Extent::Events(count)).await?;
    for _ in 0..bench.options.runs {
        let figure = Figure::rate("backlog, single, every tenant publishing", Target::Beside(SINGLE_RATE));
        record_throughput(bench, &figure, &spread, server.processes).await?;
    }
    ensure!(server.pending().await >= retries as i64, "the retries no longer wait");
    Ok(())
}

pub async fn idle(bench: &Bench, server: &Server, with: String, target: Target) -> Result<()> {
    let rest = async {
        tokio::time::sleep(bench.options.length() * IDLE_LENGTHS).await;
        Ok(())
    };
    let ((), usage) = server.processes.watch(rest).await?;
    for (who, share, target) in [("server", usage.cpu[0], target), ("PostgreSQL", usage.cpu[1], Target::None)] {
        if let Some(share) = share {
            bench.report.record(&Figure::new(format!("idle {who}, {with}"), "% of a core", target), share, Some(usage));
        }
    }
    Ok(())
}
