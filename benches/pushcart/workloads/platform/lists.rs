//! The lists across tenants, and searches of payloads.

use anyhow::{Context, Result, ensure};
use reqwest::Method;
use serde_json::{Value, json};

use super::fill::{RARE_TYPE, TROUBLE, USUAL_TYPE, fill};
use crate::{
    Bench,
    receiver::{Manner, Receiver},
    server::{Server, Tenant},
    workloads::lists::time,
};

const MILLISECONDS: f64 = 100.0;
/// Both are several times what a page of `q` reads.
const SMALL_EVENTS: usize = 20_000;
const LARGE_EVENTS: usize = 40;

pub async fn run(bench: &Bench) -> Result<()> {
    let (server, receiver) = (Server::start(bench).await?, Receiver::start(1, Manner::Prompt)?);
    let tenants = fill(bench, &server, &receiver.endpoints[0]).await?;
    server.database.execute(TROUBLE).await;
    let small = searched_tenant(&server, "small", SMALL_EVENTS / 1000, 1000, 300).await;
    let large = searched_tenant(&server, "large", LARGE_EVENTS, 1, 1_000_000).await;

    let middle = server.admin.get("deliveries?until=14d").await.expect(200);
    let text = |value: &Value| value.as_str().map(str::to_owned).context("the history has no middle");
    let (cursor, event) = (text(&middle["nextCursor"])?, text(&middle["data"][0]["eventId"])?);
    let Tenant { id: tenant, endpoints, .. } = &tenants[tenants.len() / 2];
    let endpoint = &endpoints[0];
    let reads = [
        ("all endpoints", "endpoints".into()),
        ("all endpoints, a deep page", format!("endpoints?cursor={endpoint}")),
        ("all endpoints failing", "endpoints?health=failing,down".into()),
        ("all endpoints down, no match", "endpoints?health=down".into()),
        ("all endpoints paused", "endpoints?state=paused".into()),
        ("all endpoints disabled, no match", "endpoints?state=disabled".into()),
        ("all deliveries", "deliveries".into()),
        ("all deliveries, a deep page", format!("deliveries?cursor={cursor}")),
        ("all deliveries delivered", "deliveries?state=delivered".into()),
        ("all deliveries failed", "deliveries?state=failed".into()),
        ("all deliveries pending", "deliveries?state=pending".into()),
        ("all deliveries cancelled, no match", "deliveries?state=cancelled".into()),
        ("all deliveries since", "deliveries?since=14d".into()),
        ("all deliveries until", "deliveries?until=14d".into()),
        ("all deliveries by tenant", format!("deliveries?tenantId={tenant}")),
        ("all deliveries by endpoint", format!("deliveries?endpointId={endpoint}")),
        ("all deliveries by event", format!("deliveries?eventId={event}")),
        ("all deliveries by usual type", format!("deliveries?eventType={USUAL_TYPE}")),
        ("all deliveries by rare type", format!("deliveries?eventType={RARE_TYPE}")),
        ("all deliveries by type, no match", "deliveries?eventType=unknown".into()),
        ("all deliveries by status", "deliveries?status=5xx".into()),
        ("all deliveries by status, no match", "deliveries?status=404".into()),
        ("q in small events", format!("tenants/{small}/events?q=invoice")),
        ("q in small events, no match", format!("tenants/{small}/events?q=0123456789abcdef-")),
        ("q in 1 MB events", format!("tenants/{large}/events?q=invoice")),
        ("q in 1 MB events, no match", format!("tenants/{large}/events?q=0123456789abcdef-")),
        ("events by idempotency key", format!("tenants/{small}/events?idempotencyKey=0-0")),
    ];
    for (name, path) in reads {
        let page = server.admin.get(&path).await.expect(200);
        let is_empty = page["data"].as_array().is_some_and(Vec::is_empty);
        ensure!(is_empty == name.ends_with("no match"), "{path} answers {:.500}", page.to_string());
        time(bench, name, MILLISECONDS, || server.admin.request(Method::GET, &path)).await?;
    }
    Ok(())
}

/// Gives the id of a tenant with no endpoint, whose payloads hold so many random hexadecimal digits.
async fn searched_tenant(server: &Server, name: &str, requests: usize, events_each: usize, digits: usize) -> String {
    let tenant = server.tenants(name, 1, &[]).await.remove(0).id;
    for request in 0..requests {
        let event = |number| {
            let note: String = (0..digits / 16).map(|_| format!("{:016x}", rand::random::<u64>())).collect();
            let payload = json!({"note": note, "invoice": number});
            json!({"eventType": USUAL_TYPE, "idempotencyKey": format!("{request}-{number}"), "payload": payload})
        };
        let events = (0..events_each).map(event).collect();
        server.admin.post(&format!("tenants/{tenant}/events"), events).await.expect(202);
    }
    tenant
}
