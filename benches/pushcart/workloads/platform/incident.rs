//! A broadcast to all tenants and recoveries of all of them, each once, and what a bystander gets meanwhile.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};

use super::fill::{DELIVERIES_EACH, fill};
use crate::{
    Bench,
    receiver::{Manner, Receiver},
    report::Target,
    server::Server,
    workloads::neighbours::Scene,
};

const MOST_BROADCAST_ANSWER_MS: f64 = 1000.0;
/// With no progress for this long, the work is stuck.
const SILENCE: Duration = Duration::from_secs(60);
const POLL: Duration = Duration::from_millis(500);

/// As if no receiver had ever answered. It spares the broadcast.
const TOTAL_OUTAGE: &str = "
    UPDATE history SET outcome = 'failed', status = 500 FROM event
    WHERE outcome = 'delivered' AND (event.tenant_id, id) = (history.tenant_id, event_id) AND event_type <> 'notice'
      AND event.tenant_id IN (SELECT id FROM tenant WHERE api_key LIKE 'tenant-%')";

struct Incident {
    name: &'static str,
    path: &'static str,
    body: Value,
    /// Where its progress is.
    list: &'static str,
    answer: Target,
    /// The member of the answer that says how many deliveries it makes.
    size: &'static str,
}

pub async fn run(bench: &Bench) -> Result<()> {
    let (mut server, receiver) = (Server::start(bench).await?, Receiver::start(1, Manner::Prompt)?);
    let tenants = fill(bench, &server, &receiver.endpoints[0]).await?.len();
    let broadcast = Incident {
        name: "broadcast",
        path: "broadcasts",
        body: json!({"eventType": "notice", "payload": {"note": "x".repeat(256)}}),
        list: "broadcasts",
        answer: Target::AtMost(MOST_BROADCAST_ANSWER_MS),
        size: "tenants",
    };
    let recovery = |name| Incident {
        name,
        path: "recover",
        body: json!({"since": "30d", "include": ["failed", "pending"]}),
        list: "recoveries",
        answer: Target::None,
        size: "count",
    };
    server = watch(bench, server, broadcast, tenants).await?;
    server = watch(bench, server, recovery("recovery of 12%"), tenants * 12).await?;
    for sql in [TOTAL_OUTAGE, "VACUUM ANALYZE", "CHECKPOINT"] {
        server.database.execute(sql).await;
    }
    watch(bench, server, recovery("recovery of all"), tenants * DELIVERIES_EACH).await.map(drop)
}

/// Fails unless the tenants get exactly so many deliveries.
async fn watch(bench: &Bench, server: Server, incident: Incident, deliveries: usize) -> Result<Server> {
    let scene = Scene::named(bench, server, format!("platform-incident, {}", incident.name));
    let delivered = "SELECT count(*) FROM history JOIN tenant ON tenant.id = tenant_id
                     WHERE outcome = 'delivered' AND api_key LIKE 'tenant-%'";
    let before = scene.server.database.count(delivered).await;
    scene.watch(measure(&scene, &incident, deliveries)).await??;
    let made = scene.server.database.count(delivered).await - before;
    ensure!(made == deliveries as i64, "the {} delivered {made}, not {deliveries}", incident.name);
    // The next scene has a bystander of its own.
    scene.server.admin.delete("tenants/bystander-0").await.expect(204);
    Ok(scene.server)
}

async fn measure(scene: &Scene<'_>, incident: &Incident, deliveries: usize) -> Result<()> {
    let (server, began) = (&scene.server, Instant::now());
    let receipt = server.admin.post(incident.path, incident.body.clone()).await.expect(202);
    scene.record("answer", "ms", incident.answer, began.elapsed().as_secs_f64() * 1000.0);
    ensure!(receipt[incident.size].as_u64() >= Some(deliveries as u64), "the answer is {receipt}");

    let path = format!("{}/{}", incident.list, receipt["id"].as_str().context("the answer has no id")?);
    let pending = "SELECT count(*) FROM queue JOIN tenant ON tenant.id = tenant_id
                   WHERE api_key LIKE 'tenant-%' AND due_at <= now() + '1 hour'";
    let (mut seen, mut seen_at) = (None, Instant::now());
    loop {
        let progress = server.admin.get(&path).await.expect(200);
        let pending = if progress["state"] == "finished" { Some(server.database.count(pending).await) } else { None };
        let state = Some((progress, pending));
        if pending == Some(0) {
            scene.record("until all is delivered", "s", Target::None, began.elapsed().as_secs_f64());
            return Ok(());
        } else if state != seen {
            (seen, seen_at) = (state, Instant::now());
        }
        ensure!(seen_at.elapsed() < SILENCE, "it is stuck at {seen:?}");
        tokio::time::sleep(POLL).await;
    }
}
