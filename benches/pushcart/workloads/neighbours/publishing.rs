//! Neighbours that publish without a pause, and heed no refusal.

use std::time::{Duration, Instant};

use anyhow::Result;
use serde_json::{Value, json};

use super::Scene;
use crate::{
    load::{Extent, Load},
    report::Target,
    request::{USUAL_BYTES, event},
    server::publishers,
    workloads::{
        distant::DRAIN,
        shape::{ARRAYS, Shape},
    },
};

const FLOOD: Shape = Shape { events_per_request: 1000, connections: 64, endpoints: 10, lead: usize::MAX, ..ARRAYS };
const FILTERING_ENDPOINTS: usize = 1000;
const NUMBERS_IN_A_FILTER: usize = 1000;
/// With [`STEADY_PACE`], 4,000 events a second.
const STEADY: Shape = Shape { events_per_request: 10, connections: 16, lead: usize::MAX, ..ARRAYS };
const STEADY_PACE: Duration = Duration::from_millis(40);
/// The part of the time before the receivers hang.
const HEALTHY_PART: f64 = 0.1;

pub async fn arrays(scene: &Scene<'_>) -> Result<()> {
    one_tenant(scene, FLOOD).await
}

pub async fn drain(scene: &Scene<'_>) -> Result<()> {
    one_tenant(scene, DRAIN).await
}

async fn one_tenant(scene: &Scene<'_>, shape: Shape) -> Result<()> {
    let receiver = shape.receiver()?;
    let tenants = scene.server.tenants("abuser", 1, &receiver.endpoints).await;
    let load = shape.load(scene.server.address, &publishers(&tenants), &receiver);
    publish(scene, &load, Duration::ZERO, async {}).await
}

/// No two filters share a number, and each event matches one of them.
pub async fn filters(scene: &Scene<'_>) -> Result<()> {
    let shape = Shape { connections: 8, endpoints: 1, ..FLOOD };
    let (receiver, count) =
        (shape.receiver()?, scene.bench.options.scaled(FILTERING_ENDPOINTS).min(FILTERING_ENDPOINTS));
    let numbers = |endpoint: usize| endpoint * NUMBERS_IN_A_FILTER..(endpoint + 1) * NUMBERS_IN_A_FILTER;
    let endpoint =
        |index| json!({"url": receiver.endpoints[0]["url"], "filter": {"amount": Value::from_iter(numbers(index))}});
    let tenants = scene.server.tenants("abuser", 1, &(0..count).map(endpoint).collect::<Vec<_>>()).await;
    let matching = |index| {
        let mut event = event(USUAL_BYTES);
        event["payload"]["amount"] = (numbers(index % count).end - 1).into();
        event
    };
    let requests = vec![tenants[0].publisher().request(&(0..shape.events_per_request).map(matching).collect())];
    let load = Load { requests, ..shape.load(scene.server.address, &[], &receiver) };
    publish(scene, &load, Duration::ZERO, async {}).await
}

pub async fn hanging(scene: &Scene<'_>, tenants: usize) -> Result<()> {
    let receiver = STEADY.receiver()?;
    let publishers = publishers(&scene.server.tenants("unlucky", tenants, &receiver.endpoints).await);
    let load = STEADY.load(scene.server.address, &publishers, &receiver);
    // Each endpoint proves healthy first, and so is trusted with more attempts at once.
    load.throughput(Extent::Events(tenants * STEADY.events_per_request)).await?;
    let hang = async {
        tokio::time::sleep(scene.length.mul_f64(HEALTHY_PART)).await;
        receiver.begin_to_hang();
    };
    publish(scene, &load, STEADY_PACE, hang).await?;
    scene.record("attempts that hung", "attempts", Target::None, receiver.hung() as f64);
    Ok(())
}

async fn publish(scene: &Scene<'_>, load: &Load, pace: Duration, meanwhile: impl Future<Output = ()>) -> Result<()> {
    let rates = async {
        let (began, before) = (Instant::now(), load.tally.accepted());
        let (delivered, ()) = tokio::join!(load.tally.rate_during(scene.length), meanwhile);
        ((load.tally.accepted() - before) as f64 / began.elapsed().as_secs_f64(), delivered)
    };
    let ((accepted, delivered), statuses) = scene.watch(load.during(pace, rates)).await?;
    scene.record("neighbour's events accepted", "/s", Target::None, accepted);
    scene.record("neighbour's deliveries", "/s", Target::None, delivered);
    scene.record_others("neighbour's publishes", &statuses, 202, Target::None);
    Ok(())
}
