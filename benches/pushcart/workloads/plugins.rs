//! What plugins cost, against arrays without them.

use std::{
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    time::Instant,
};

use anyhow::{Result, ensure};
use axum::{Json, Router, routing::post};
use bytes::Bytes;
use reqwest::Method;
use serde_json::{Value, json};
use tokio_util::task::AbortOnDropHandle;

use super::{
    shape::{ARRAYS, record_throughput},
    throughput::ARRAYS_RATE,
};
use crate::{
    Bench, embedded,
    load::percentile,
    report::{Figure, Target},
    server::Server,
};

const SCRIPT: &str = "function priorCall({ context }) { return { aborted: context.payload.amount > 1000000 }; }";
const CATALOG_ENTRIES: usize = 100_000;
const CATALOG_READS: usize = 50;
const CATALOG_DATE: &str = "2020-01-01T00:00:00Z";

pub async fn run(bench: &Bench) -> Result<()> {
    for _ in 0..bench.options.runs {
        script(bench, "plugin registered but unused", &[], 0.95).await?;
        script(bench, "plugin, a small script", &["limit"], 0.5).await?;
        handler(bench).await?;
        catalog(bench).await?;
    }
    Ok(())
}

async fn script(bench: &Bench, name: &str, chain: &[&str], share: f64) -> Result<()> {
    let (server, mut receiver) = (Server::start(bench).await?, ARRAYS.receiver()?);
    server.admin.put("plugins/limit", json!({"kind": "control", "script": SCRIPT})).await.expect(200);
    if !chain.is_empty() {
        receiver.endpoints[0]["controlPlugins"] = chain.into();
    }
    let figure = Figure::rate(name, Target::AtLeastTimes(share, ARRAYS_RATE));
    record_throughput(bench, &figure, &ARRAYS.load_on(&server, &receiver).await, server.processes).await
}

async fn handler(bench: &Bench) -> Result<()> {
    let mut receiver = ARRAYS.receiver()?;
    receiver.endpoints[0]["url"] = embedded::HANDLER_URL.into();
    let server = embedded::start(bench, receiver.address).await?;
    let figure = Figure::rate("plugin, a handler in the process", Target::AtLeastTimes(1.0, ARRAYS_RATE));
    record_throughput(bench, &figure, &ARRAYS.load_on(&server, &receiver).await, server.processes).await
}

async fn catalog(bench: &Bench) -> Result<()> {
    let entries = bench.options.scaled(CATALOG_ENTRIES);
    let plans: Vec<_> =
        (0..entries).map(|index| json!({"name": format!("plan-{index}"), "price": index % 100})).collect();
    let versions = json!({"versions": [{"effectiveDate": CATALOG_DATE, "eventTypes": [], "plans": plans}]});
    let (versions, fetches) = (Bytes::from(versions.to_string()), Arc::new(AtomicUsize::new(0)));
    let counter = fetches.clone();
    let provider = Router::new().fallback(post(async move |Json(call): Json<Value>| {
        if call["call"] == "getLatestCatalogVersion" {
            return json!({"effectiveDate": CATALOG_DATE}).to_string().into();
        }
        counter.fetch_add(1, Relaxed);
        versions.clone()
    }));
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await?;
    let url = format!("http://{}/", listener.local_addr()?);
    let _provider = AbortOnDropHandle::new(tokio::spawn(axum::serve(listener, provider).into_future()));

    let server = Server::start(bench).await?;
    server.admin.put("plugins/plans", json!({"kind": "catalog", "url": url})).await.expect(200);
    let path = format!("tenants/{}/catalog", server.tenants("tenant", 1, &[]).await[0].id);
    let read_often = async {
        let mut times = Vec::new();
        for index in 0..CATALOG_READS {
            let began = Instant::now();
            let body = server.admin.request(Method::GET, &path).send().await?.error_for_status()?.bytes().await?;
            times.push(began.elapsed());
            if index == CATALOG_READS - 1 {
                let served = serde_json::from_slice::<Value>(&body)?["plans"].as_array().map(Vec::len);
                ensure!(served == Some(entries), "the catalog came back with {served:?} entries");
            }
        }
        Ok(times)
    };
    let (mut times, usage) = server.processes.watch(read_often).await?;
    let figure = Figure::new(format!("catalog of {entries}, in {CATALOG_READS} reads"), "fetches", Target::AtMost(1.0));
    bench.report.record(&figure, fetches.load(Relaxed) as f64, Some(usage));
    let figure = Figure::new(format!("catalog of {entries}, p50 of a read"), "ms", Target::None);
    bench.report.record(&figure, percentile(&mut times, 50), None);
    Ok(())
}
