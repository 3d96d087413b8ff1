//! Every page of the console, for staff and for customers.

mod fill;
mod visit;

use anyhow::{Context, Result, ensure};

use self::{
    fill::Platform,
    visit::{Findings, Visitor},
};
use super::fill::{RARE_TYPE, USUAL_TYPE};
use crate::{
    Bench,
    receiver::{Manner, Receiver},
    report::{Figure, Target, median},
    server::{Server, Tenant},
    support::{ADMIN_PASSWORD, Client},
    workloads::lists::{PAGE_MILLISECONDS, sign_in},
};

pub async fn run(bench: &Bench) -> Result<()> {
    let (server, receiver) = (Server::start(bench).await?, Receiver::start(1, Manner::Prompt)?);
    let Platform { small, large } = fill::platform(bench, &server, &receiver.endpoints[0]).await?;
    let client = Client::new(&server.admin.base);
    let staff_pages = [server_pages(&small), tenant_pages(&server, &large).await?].concat();
    let visits = [
        ("staff", "admin", ADMIN_PASSWORD, &large, staff_pages),
        ("large customer", &large.api_key, &large.secret, &large, tenant_pages(&server, &large).await?),
        ("small customer", &small.api_key, &small.secret, &small, tenant_pages(&server, &small).await?),
    ];
    let mut findings = Findings::default();
    for (name, user, password, tenant, first_pages) in visits {
        let visitor = Visitor { name, client: &client, cookie: sign_in(&client, user, password).await?, tenant };
        visitor.time_all(bench, first_pages, &mut findings).await?;
    }
    let Findings { times: pages, failures } = findings;

    let record = |name, values: Vec<f64>| {
        let figure = Figure::new(name, "ms", Target::AtMost(PAGE_MILLISECONDS));
        bench.report.record(&figure, values.into_iter().fold(0.0, f64::max), None);
    };
    record(format!("the slowest median of {} pages", pages.len()), pages.iter().cloned().filter_map(median).collect());
    record("the slowest load of any page".into(), pages.concat());
    ensure!(failures.is_empty(), "{}", failures.join("\n"));
    Ok(())
}

/// The overview, and searches, which no link leads to.
fn server_pages(wanted: &Tenant) -> Vec<String> {
    let Tenant { id, api_key, .. } = wanted;
    let pages = [
        "",
        &format!("/tenants?search={api_key}"),
        &format!("/tenants?search={id}"),
        "/tenants?search=shop",
        "/tenants?search=nowhere",
        "/attention?tenant=shop",
        "/attention?tenant=nowhere",
        &format!("/audit?tenant={api_key}"),
        "/audit?action=tenant.delete",
        "/audit?actor=nowhere",
        "/audit?object=nowhere",
    ];
    pages.map(|page| format!("/console{page}")).into()
}

/// The same for a tenant, with the pages of its first endpoint, which is in trouble if the tenant is the large one.
async fn tenant_pages(server: &Server, tenant: &Tenant) -> Result<Vec<String>> {
    let middle = server.admin.get(&format!("tenants/{}/deliveries?until=14d", tenant.id)).await.expect(200);
    let event = middle["data"][0]["eventId"].as_str().context("the history has no middle")?;
    let (home, endpoint) = (format!("/console/tenants/{}", tenant.id), &tenant.endpoints[0]);
    let pages = [
        "",
        &format!("/endpoints/{endpoint}"),
        &format!("/endpoints/{endpoint}/edit"),
        &format!("/endpoints/{endpoint}/recover?since=30d"),
        "/deliveries?state=failed&until=14d",
        "/deliveries?state=pending",
        "/deliveries?state=cancelled",
        "/deliveries?status=5xx",
        "/deliveries?status=404",
        "/deliveries?since=15d&until=14d",
        &format!("/deliveries?endpointId={endpoint}&state=failed"),
        &format!("/deliveries?eventType={RARE_TYPE}"),
        "/deliveries?eventType=nowhere",
        &format!("/events/{event}"),
        &format!("/events?eventType={USUAL_TYPE}&until=14d"),
        &format!("/events?eventType={RARE_TYPE}"),
        "/events?accountId=nowhere",
        "/events?q=invoice",
        "/events?q=nowhere",
        "/audit?action=endpoint.delete",
        "/audit?object=nowhere",
    ];
    Ok(pages.map(|page| format!("{home}{page}")).into())
}
