//! Pull endpoints: the rate of pollers that receive and acknowledge, and what waiting ones cost.

use std::{net::SocketAddr, sync::Arc};

use anyhow::{Result, bail, ensure};
use serde::Deserialize;
use serde_json::json;
use tokio::task::JoinSet;

use super::shape::{ARRAYS, SINGLE, Shape, TENANTS, record_throughput};
use super::throughput::ARRAYS_RATE;
use crate::load::percentile;
use crate::report::{Figure, Target};
use crate::request::stamps;
use crate::server::{Server, Tenant, publishers};
use crate::support::until;
use crate::{Bench, tally::Tally, wire::Wire};

const IDLE_POLLERS: usize = 1000;
const IDLE_TENANTS: usize = 100;
const PER_SECOND: u32 = 50;
const CONNECTIONS_IN_USE: &str = "SELECT count(*) FROM pg_stat_activity
    WHERE datname = current_database() AND backend_type = 'client backend' AND state <> 'idle' AND pid <> pg_backend_pid()";

#[derive(Deserialize)]
struct Received<'a> {
    #[serde(borrow)]
    data: Vec<Entry<'a>>,
}

#[derive(Deserialize)]
struct Entry<'a> {
    receipt: &'a str,
}

pub async fn run(bench: &Bench) -> Result<()> {
    for _ in 0..bench.options.runs {
        rate(bench).await?;
        waiting(bench).await?;
    }
    Ok(())
}

async fn rate(bench: &Bench) -> Result<()> {
    let (server, receiver) = (Server::start(bench).await?, ARRAYS.receiver()?);
    let tenants = server.tenants("tenant", TENANTS, &[json!({"url": "pull:"})]).await;
    let load = ARRAYS.load(server.address, &publishers(&tenants), &receiver);
    let figure = Figure::rate("pull", Target::AtLeastTimes(1.0, ARRAYS_RATE));
    let measuring = async {
        record_throughput(bench, &figure, &load, server.processes).await?;
        until("everything is acknowledged", async || server.pending().await == 0).await;
        Ok(())
    };
    while_polling(server.address, &tenants, 1, &receiver.tally, measuring).await
}

async fn waiting(bench: &Bench) -> Result<()> {
    let (server, receiver) = (Server::start(bench).await?, SINGLE.receiver()?);
    let tenants = server.tenants("tenant", IDLE_TENANTS, &[json!({"url": "pull:"})]).await;
    let each = bench.options.scaled(IDLE_POLLERS).div_ceil(IDLE_TENANTS);
    let load = Shape { connections: 4, ..SINGLE }.load(server.address, &publishers(&tenants), &receiver);
    let measuring = async {
        // Every tenant has been heard once, so all pollers have had their time to arrive.
        load.latencies(PER_SECOND, std::time::Duration::from_secs(1) * IDLE_TENANTS as u32 / PER_SECOND).await?;
        until("everything is acknowledged", async || server.pending().await == 0).await;
        let figure = Figure::new("pull, connections in use beside idle pollers", "", Target::AtMost(0.0));
        bench.report.record(&figure, server.database.count(CONNECTIONS_IN_USE).await as f64, None);

        let (mut times, usage) = server.processes.watch(load.latencies(PER_SECOND, bench.options.length())).await?;
        for percent in [50, 99] {
            let figure = Figure::new(format!("pull, a waiting poller hears, p{percent}"), "ms", Target::AtMost(50.0));
            bench.report.record(&figure, percentile(&mut times, percent), Some(usage));
        }
        Ok(())
    };
    while_polling(server.address, &tenants, each, &receiver.tally, measuring).await
}

async fn while_polling(
    address: SocketAddr,
    tenants: &[Tenant],
    pollers_each: usize,
    tally: &Arc<Tally>,
    work: impl Future<Output = Result<()>>,
) -> Result<()> {
    let mut pollers = JoinSet::new();
    for tenant in tenants.iter().cycle().take(tenants.len() * pollers_each) {
        let [receive, ack] =
            ["receive", "ack"].map(|call| tenant.at(&format!("endpoints/{}/{call}", tenant.endpoints[0])));
        let (receive, tally) = (receive.request(&json!({"max": 1000, "wait": "30s"})), tally.clone());
        pollers.spawn(async move {
            let mut wire = Wire::connect(address).await?;
            loop {
                let answer = wire.exchange(receive.bytes()).await?;
                ensure!(answer.subject == "200", "receive: {}", String::from_utf8_lossy(answer.body));
                stamps(answer.body).for_each(|number| tally.arrive(number, 0));
                let received: Received = serde_json::from_slice(answer.body)?;
                if !received.data.is_empty() {
                    let receipts: Vec<_> = received.data.iter().map(|entry| entry.receipt).collect();
                    let body = format!(r#"{{"receipts":{}}}"#, serde_json::to_string(&receipts)?);
                    let answer = wire.exchange((ack.head("POST", body.len()) + &body).as_bytes()).await?;
                    ensure!(answer.subject.starts_with('2'), "ack: {}", String::from_utf8_lossy(answer.body));
                }
            }
        });
    }
    tokio::select! {
        done = work => done,
        Some(ended) = pollers.join_next() => {
            let ended: Result<()> = ended?;
            bail!("a poller stopped: {ended:?}")
        }
    }
}
