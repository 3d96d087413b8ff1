//! Reading, with a million deliveries in one tenant, all of them really made.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use reqwest::{Method, RequestBuilder};
use serde_json::{Value, json};

use super::shape::ARRAYS;
use crate::{
    Bench,
    load::{Extent, Load, percentile},
    receiver::{Manner, Receiver},
    report::{Figure, Target},
    request::{BLANK_STAMP, account_id, killbill_event},
    server::{Server, Tenant},
    support::{ADMIN_PASSWORD, Answer, Client, until},
};

const DELIVERIES: usize = 1_000_000;
const ENDPOINTS: usize = 4;
const ACCOUNTS: usize = 10_000;
const USUAL_TYPE: &str = "INVOICE_CREATION";
/// One event in a hundred. It also goes to an endpoint where it fails for good, and to one where it waits for a retry.
const RARE_TYPE: &str = "INVOICE_PAYMENT_FAILED";
const SAMPLES: usize = 40;
const API_MILLISECONDS: f64 = 50.0;
pub const PAGE_MILLISECONDS: f64 = 200.0;

pub async fn run(bench: &Bench) -> Result<()> {
    let (server, receiver) = (Server::start(bench).await?, Receiver::start(ENDPOINTS, Manner::Prompt)?);
    let events = bench.options.scaled(DELIVERIES).div_ceil(ENDPOINTS);
    let tenant = fill(&server, &receiver, events).await?;
    let middle =
        sqlx::query_scalar("SELECT object_id FROM event ORDER BY id OFFSET $1 LIMIT 1").bind(events as i64 / 2);
    let object: String = middle.fetch_one(&mut server.database.connect().await).await?;
    let object = object.replace('#', "%23");

    let anonymous = Client::new(&server.admin.base);
    let api = anonymous.basic(&tenant.api_key, &tenant.secret);
    let get = |path: &str| api.request(Method::GET, &format!("tenants/{}/{path}", tenant.id));
    let text = |value: &Value| value.as_str().map(str::to_owned).context("the history has no middle; raise --scale");
    let accepted =
        text(&Answer::of(get(&format!("events?objectId={object}"))).await.expect(200)["data"][0]["createdAt"])?;
    let older = Answer::of(get(&format!("deliveries?until={accepted}"))).await.expect(200);
    let sample = Sample {
        delivery: text(&older["data"][0]["id"])?,
        event: text(&older["data"][0]["eventId"])?,
        cursor: text(&older["nextCursor"])?,
        object,
        time: accepted,
    };
    for (name, path) in api_reads(&tenant, &sample) {
        let answer = Answer::of(get(&path)).await.expect(200);
        let is_empty = answer["data"].as_array().is_some_and(Vec::is_empty);
        ensure!(is_empty == name.ends_with("no match"), "{path} answers {answer}");
        time(bench, name, API_MILLISECONDS, || get(&path)).await?;
    }

    let cookie = sign_in(&anonymous, "admin", ADMIN_PASSWORD).await?;
    for (name, path) in console_pages(&tenant, &sample) {
        let get = || anonymous.request(Method::GET, &path).header("cookie", &cookie);
        time(bench, &format!("console, {name}"), PAGE_MILLISECONDS, get).await?;
    }
    Ok(())
}

/// Gives the cookie.
pub async fn sign_in(anonymous: &Client, user: &str, password: &str) -> Result<String> {
    let form = [("user", user), ("password", password)];
    let answer = Answer::of(anonymous.request(Method::POST, "/console/sign-in").form(&form)).await;
    let cookie = answer.headers.get("set-cookie").with_context(|| format!("signing in got {}", answer.status))?;
    Ok(cookie.to_str()?.split(';').take(1).collect())
}

async fn fill(server: &Server, receiver: &Receiver, events: usize) -> Result<Tenant> {
    let failing =
        |schedule| json!({"url": receiver.failing_url(), "eventTypes": [RARE_TYPE], "retrySchedule": schedule});
    let endpoints = [&receiver.endpoints[..], &[failing(""), failing("1d")]].concat();
    let tenant = server.tenants("tenant", 1, &endpoints).await.remove(0);
    let event = |account| {
        killbill_event(
            if account % ARRAYS.events_per_request == 0 { RARE_TYPE } else { USUAL_TYPE },
            account,
            BLANK_STAMP,
        )
    };
    let all: Vec<_> = (0..ACCOUNTS).map(event).collect();
    let requests =
        all.chunks(ARRAYS.events_per_request).map(|array| tenant.publisher().request(&array.into())).collect();
    let (connections, tally) = (ARRAYS.connections, receiver.tally.clone());
    Load { address: server.address, requests, connections, lead: ARRAYS.lead, tally }
        .throughput(Extent::Events(events))
        .await?;
    let untried = "SELECT count(*) FROM queue WHERE attempt_count = 0";
    until("every attempt is recorded", async || server.database.count(untried).await == 0).await;
    Ok(tenant)
}

/// Things from the middle of the history.
struct Sample {
    delivery: String,
    event: String,
    cursor: String,
    object: String,
    time: String,
}

fn api_reads(tenant: &Tenant, sample: &Sample) -> Vec<(&'static str, String)> {
    let Sample { delivery, event, cursor, object, time } = sample;
    let (healthy, failing, account) = (&tenant.endpoints[0], &tenant.endpoints[ENDPOINTS], account_id(1));
    vec![
        ("events", "events".into()),
        ("events by usual type", format!("events?eventType={USUAL_TYPE}")),
        ("events by rare type", format!("events?eventType={RARE_TYPE}")),
        ("events by account", format!("events?accountId={account}")),
        ("events by object", format!("events?objectId={object}")),
        ("events since", format!("events?since={time}")),
        ("events until", format!("events?until={time}")),
        ("events by type and account, no match", format!("events?eventType={RARE_TYPE}&accountId={account}")),
        ("one event", format!("events/{event}")),
        ("deliveries", "deliveries".into()),
        ("deliveries, a deep page", format!("deliveries?cursor={cursor}")),
        ("deliveries by event", format!("deliveries?eventId={event}")),
        ("deliveries by busy endpoint", format!("deliveries?endpointId={healthy}")),
        ("deliveries by quiet endpoint", format!("deliveries?endpointId={failing}")),
        ("deliveries delivered", "deliveries?state=delivered".into()),
        ("deliveries failed", "deliveries?state=failed".into()),
        ("deliveries pending", "deliveries?state=pending".into()),
        ("deliveries cancelled, no match", "deliveries?state=cancelled".into()),
        ("deliveries by endpoint and state, no match", format!("deliveries?endpointId={healthy}&state=failed")),
        ("deliveries since", format!("deliveries?since={time}")),
        ("deliveries until", format!("deliveries?until={time}")),
        ("one delivery", format!("deliveries/{delivery}")),
        ("stats", "stats".into()),
        ("stats by endpoint", format!("stats?endpointId={healthy}")),
    ]
}

fn console_pages(tenant: &Tenant, sample: &Sample) -> Vec<(&'static str, String)> {
    let Sample { delivery, event, time, .. } = sample;
    let (home, failing) = (format!("/console/tenants/{}", tenant.id), &tenant.endpoints[ENDPOINTS]);
    vec![
        ("overview", "/console".into()),
        ("tenants", "/console/tenants".into()),
        ("a tenant's overview", home.clone()),
        ("endpoints", format!("{home}/endpoints")),
        ("one endpoint", format!("{home}/endpoints/{}", tenant.endpoints[0])),
        ("count for a recovery", format!("{home}/endpoints/{failing}/recover?since=2000-01-01T00:00:00Z")),
        ("events", format!("{home}/events")),
        ("events by account", format!("{home}/events?accountId={}", account_id(1))),
        ("one event", format!("{home}/events/{event}")),
        ("deliveries", format!("{home}/deliveries")),
        ("failed deliveries until", format!("{home}/deliveries?state=failed&until={time}")),
        ("one delivery", format!("{home}/deliveries/{delivery}")),
    ]
}

pub async fn time(bench: &Bench, name: &str, most: f64, request: impl Fn() -> RequestBuilder) -> Result<()> {
    let read_often = async || {
        let mut times: Vec<Duration> = Vec::new();
        for _ in 0..SAMPLES {
            let (request, began) = (request(), Instant::now());
            let response = request.send().await?;
            ensure!(response.status() == 200, "{} got {}", response.url(), response.status());
            response.bytes().await?;
            times.push(began.elapsed());
        }
        anyhow::Ok(times)
    };
    for _ in 0..bench.options.runs {
        let mut times = read_often().await?;
        let figure = Figure::new(format!("{name}, p95"), "ms", Target::AtMost(most));
        bench.report.record(&figure, percentile(&mut times, 95), None);
    }
    Ok(())
}
