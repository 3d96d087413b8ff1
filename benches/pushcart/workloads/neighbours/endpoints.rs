//! Neighbours that make the server change a thousand endpoints.

use std::time::{Duration, Instant};

use anyhow::Result;
use futures_util::future::join_all;
use serde_json::{Value, json};

use super::Scene;
use crate::{
    report::Target,
    request::{Request, USUAL_BYTES, event},
    statuses::Statuses,
    support::PATIENCE,
    workloads::shape::SINGLE,
};

/// The most that a tenant may have.
const ENDPOINTS: usize = 1000;
const EVENTS: usize = 4;
const ROUNDS: usize = 10;
/// Of seven digits and a comma each, which makes 14 KB.
const NUMBERS_IN_A_FILTER: usize = 1750;
const FIRST_NUMBER: usize = 1_000_000;
const FIRST_ROUND: &str = "neighbour-endpoints, the first hundred";
const PAUSE: Duration = Duration::from_millis(100);

fn count(scene: &Scene<'_>) -> usize {
    scene.bench.options.scaled(ENDPOINTS).min(ENDPOINTS)
}

pub async fn gone(scene: &Scene<'_>) -> Result<()> {
    let (server, receiver, count) = (&scene.server, SINGLE.receiver()?, count(scene));
    let tenants = server.tenants("abuser", 1, &vec![json!({"url": receiver.gone_url()}); count]).await;
    let request = tenants[0].publisher().request(&vec![event(USUAL_BYTES); EVENTS].into());
    let (statuses, mut conn) = (Statuses::default(), server.database.connect().await);
    let abuse = async {
        let began = Instant::now();
        statuses.exchange(server.address, &mut None, request.bytes()).await;
        loop {
            tokio::time::sleep(PAUSE).await;
            let query = sqlx::query_scalar("SELECT count(*) FROM endpoint WHERE state = 'disabled'");
            let disabled: i64 = query.fetch_one(&mut conn).await?;
            if disabled == count as i64 || began.elapsed() > scene.length {
                return anyhow::Ok(disabled as f64 / began.elapsed().as_secs_f64());
            }
        }
    };
    let rate = scene.watch(abuse).await??;
    scene.record("neighbour's endpoints disabled", "/s", Target::None, rate);
    scene.record_others("neighbour's publishes", &statuses, 202, Target::None);
    Ok(())
}

/// No two filters share a number.
pub async fn create(scene: &Scene<'_>) -> Result<()> {
    let (server, receiver, at_once) = (&scene.server, SINGLE.receiver()?, count(scene).div_ceil(ROUNDS));
    let path = server.tenants("abuser", 1, &[]).await[0].at("endpoints");
    let request = |index| {
        let numbers = Value::from_iter((FIRST_NUMBER + index * NUMBERS_IN_A_FILTER..).take(NUMBERS_IN_A_FILTER));
        path.request(&json!({"url": receiver.endpoints[0]["url"], "filter": {"amount": numbers}}))
    };
    let (requests, statuses) = ((0..ROUNDS * at_once).map(request).collect::<Vec<_>>(), Statuses::default());
    let create = async |request: &Request| {
        let began = Instant::now();
        while let Some(429 | 503) = statuses.exchange(server.address, &mut None, request.bytes()).await
            && began.elapsed() < PATIENCE
        {
            tokio::time::sleep(PAUSE).await;
        }
    };
    let abuse = async {
        let mut seconds = Vec::new();
        for round in requests.chunks(at_once) {
            let began = Instant::now();
            join_all(round.iter().map(&create)).await;
            seconds.push(began.elapsed().as_secs_f64());
        }
        seconds
    };
    let seconds = scene.watch(abuse).await?;
    let created = server.database.count("SELECT count(*) FROM endpoint").await - 1;
    scene.record("neighbour's endpoints created", "/s", Target::None, created as f64 / seconds.iter().sum::<f64>());
    scene.record_others("neighbour's requests", &statuses, 201, Target::None);
    scene.record("the first hundred", "s", Target::None, seconds[0]);
    scene.record("the tenth hundred", "s", Target::Beside(FIRST_ROUND), seconds[ROUNDS - 1]);
    Ok(())
}
