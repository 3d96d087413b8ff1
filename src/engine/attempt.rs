//! One attempt, as a task of its own.

use std::{
    convert::Infallible,
    panic::AssertUnwindSafe,
    sync::Arc,
    time::{Duration, Instant},
};

use futures_util::FutureExt;
use tokio::time::timeout;

use super::{
    conditions,
    job::{Attempted, Job, LEASE_MARGIN, Target},
};
use crate::{
    app::App,
    error::Result,
    fair::Party,
    model::{
        Time,
        attempt::{Exchange, Fault, Message, Report},
        delivery::Outcome,
        endpoint::{Endpoint, Health},
        event::own,
        ids::{DeliveryId, EventId},
        retry::{self, Fate},
        schedule::format_duration,
        tenant::Tenant,
    },
    plugins,
    store::queue::{self, Lease, Record},
};

/// Lets the timeout of the request itself come first, since it can say more.
const GRACE: Duration = Duration::from_secs(1);

struct Made {
    at: Time,
    took: Duration,
    report: Report,
}

pub async fn run(app: App, mut job: Job) {
    let (at, began) = (app.db.now(), Instant::now());
    let made = AssertUnwindSafe(Party::from(job.target.tenant.id).scope(make(&app, &job)))
        .catch_unwind()
        .await
        .unwrap_or_else(|_| {
            let exchange = Exchange::failed(Fault::NotSent, "an internal error of the server; see its log");
            Some(Made { at, took: began.elapsed(), report: Report { exchange, ..Report::default() } })
        });
    if let Some(Made { at, took, report }) = &made {
        let late = if job.extra { Duration::ZERO } else { (*at - job.due_at).to_std().unwrap_or_default() };
        app.metrics.attempt_made(&report.exchange, *took, late);
    }
    app.dispatch.schedule(|scheduler, now| {
        scheduler.finish(&job, made.as_ref().map(|made| (&made.report, made.took)), now);
        if let Some(Made { at, took, report }) = made {
            (job.body, job.subject) = (None, None);
            app.dispatch.unsettled.push(Attempted { job, at, took, report });
        }
    });
}

/// `None` if no attempt was made, through no fault of the receiver.
async fn make(app: &App, job: &Job) -> Option<Made> {
    // The process may have been frozen since the start, and the lease may be another node's by now.
    if app.db.now() > job.start_by + Duration::from_secs(1) {
        return None;
    }
    let Some(body) = job.body.clone() else {
        let exchange = Exchange::failed(Fault::NotSent, "the event is no longer stored");
        return Some(Made { at: app.db.now(), took: Duration::ZERO, report: Report { exchange, ..Report::default() } });
    };
    let message = Message {
        event_id: job.event_id,
        event_type: job.event_type.clone(),
        body,
        attempt: job.attempt_count + 1,
        traceparent: job.traceparent.clone(),
        subject: job.subject.clone(),
    };
    let made = if plugins::involved(app, &job.target.endpoint, job.plugin_state.as_deref()) {
        // Boxed, so that the plain attempt's task stays small.
        Box::pin(send_and_renew(app, job, message)).await
    } else {
        send(app, &job.target, message, None, job.extra).await
    };
    if made.report.exchange.fault == Some(Fault::Local) {
        tracing::warn!(cause = made.report.exchange.error, "an attempt must wait for this node's resources");
        app.metrics.attempt_made(&made.report.exchange, made.took, Duration::ZERO);
        return None;
    }
    Some(made)
}

/// Plugins come on top of the timeout, so the lease is renewed meanwhile.
async fn send_and_renew(app: &App, job: &Job, message: Message) -> Made {
    tokio::select! {
        made = send(app, &job.target, message, job.plugin_state.as_deref(), job.extra) => made,
        never = keep_leased(app, job) => match never {},
    }
}

async fn keep_leased(app: &App, job: &Job) -> Infallible {
    let mut until = job.lease.until;
    loop {
        let pause = (until - LEASE_MARGIN / 2 - app.db.now()).to_std().unwrap_or_default();
        tokio::time::sleep(pause.max(Duration::from_millis(500))).await;
        let lease = Lease { until: job.target.lease_from(app.db.now(), &app.config), ..job.lease };
        match async { queue::renew(&mut *app.db.conn().await?, job.id(), lease).await }.await {
            Ok(()) => until = lease.until,
            Err(error) => tracing::warn!(%error, "cannot renew a lease"),
        }
    }
}

/// Ends within a bound, whatever its parts do.
async fn send(app: &App, target: &Target, mut message: Message, plugin_state: Option<&[u8]>, extra: bool) -> Made {
    let Target { tenant, endpoint } = target;
    let (at, began) = (app.db.now(), Instant::now());
    let mut span = app.tracer.attempt(endpoint, &message);
    message.traceparent = span.traceparent().or(message.traceparent);
    let mut limit = target.timeout(&app.config) + GRACE;
    let report = if plugins::involved(app, endpoint, plugin_state) {
        // They may send it to another of the tenant's endpoints.
        limit = limit.max(tenant.totals.longest_timeout.unwrap_or_default()).max(app.config.delivery.timeout);
        limit += plugins::time_allowed(app, endpoint, plugin_state);
        timeout(limit, Box::pin(plugins::attempt(app, tenant, endpoint, message, plugin_state, extra))).await
    } else {
        let sent = timeout(limit, app.outbound.send(tenant, endpoint, &message)).await;
        sent.map(|exchange| Report { exchange, ..Report::default() })
    };
    let report = report.unwrap_or_else(|_| {
        let cause = format!("the attempt as a whole did not end within {}", format_duration(limit));
        Report { exchange: Exchange::failed(Fault::Timeout, cause), ..Report::default() }
    });
    span.record(&report.exchange);
    Made { at, took: began.elapsed(), report }
}

/// Sends a `pushcart.test` event once, whatever the endpoint's state, and records it.
pub async fn send_test(app: &App, tenant: &Arc<Tenant>, endpoint: &Arc<Endpoint>) -> Result<DeliveryId> {
    let id = DeliveryId { event: EventId::generate(), endpoint: endpoint.id };
    let event = own::test_event(tenant.id, endpoint.id, app.db.now());
    let message = Message {
        event_id: id.event,
        event_type: event.event_type.clone(),
        body: event.body.clone(),
        attempt: 1,
        traceparent: None,
        subject: None,
    };
    let target = Target { tenant: tenant.clone(), endpoint: endpoint.clone() };
    let Made { at, took, report } = send(app, &target, message, None, true).await;
    let next = retry::after_extra_attempt(&report, Fate::Ends(Outcome::Failed));
    let record = Record {
        id,
        tenant: tenant.id,
        token: 0,
        at,
        took,
        report: &report,
        next,
        expects_extra: true,
        ordered: false,
    };
    queue::insert_finished(&mut *app.db.conn().await?, &event, &record).await?;
    super::settler::count(app, &record);
    if report.exchange.succeeded() && endpoint.health() != Health::Ok {
        conditions::mark_ok(app, endpoint).await?;
    }
    Ok(id)
}
