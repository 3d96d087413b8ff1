//! What rate limits cost the tenants that stay within them.

use anyhow::Result;
use serde_json::json;

use super::shape::{SINGLE, TENANTS, warm_up};
use crate::{
    Bench,
    load::Extent,
    report::{Figure, Target},
    server::{Server, publishers},
};

/// Near what a tenant sends, so that nodes ask for tokens about as often as they ever do.
const EVENTS_PER_SECOND: u32 = 4000;
/// Runs differ by far more than the cost, so one server takes short turns with and without limits.
const ROUNDS: usize = 10;

pub async fn run(bench: &Bench) -> Result<()> {
    for _ in 0..bench.options.runs {
        let (server, receiver) = (Server::start(bench).await?, SINGLE.receiver()?);
        let tenants = server.tenants("tenant", TENANTS, &receiver.endpoints).await;
        let load = SINGLE.load(server.address, &publishers(&tenants), &receiver);
        warm_up(bench, &load).await?;
        let (mut with, mut without) = (0.0, 0.0);
        for is_limited in [false, true, true, false].repeat(ROUNDS) {
            for tenant in &tenants {
                let limits = json!({"limits": {"eventsPerSecond": is_limited.then_some(EVENTS_PER_SECOND)}});
                server.admin.patch(&format!("tenants/{}", tenant.id), limits).await.expect(200);
            }
            let rate = load.throughput(Extent::Time(bench.options.length() / ROUNDS as u32)).await?;
            *if is_limited { &mut with } else { &mut without } += rate;
        }
        let figure = Figure::new("cost of limits, single", "%", Target::AtMost(3.0));
        bench.report.record(&figure, 100.0 * (1.0 - with / without), None);
    }
    Ok(())
}
