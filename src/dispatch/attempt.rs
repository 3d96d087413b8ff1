//! One attempt, as a task of its own.

use std::{
    convert::Infallible,
    panic::AssertUnwindSafe,
    sync::Arc,
    time::{Duration, Instant},
};

use bytes::Bytes;
use futures_util::FutureExt;

use super::{
    alerts,
    job::{Attempted, Body, Job, LEASE_MARGIN, LONGEST_WAIT, Target},
};
use crate::{
    app::App,
    error::Result,
    intake,
    model::{
        Time,
        attempt::{Exchange, Fault, Message, Report},
        delivery::Outcome,
        endpoint::Endpoint,
        ids::{DeliveryId, EventId},
        retry::{self, Fate},
        tenant::Tenant,
    },
    plugins,
    store::queue::{self, Lease, Record},
};

struct Made {
    at: Time,
    took: Duration,
    report: Report,
}

pub async fn run(app: App, mut job: Job) {
    let (at, began) = (app.db.now(), Instant::now());
    let made = AssertUnwindSafe(make(&app, &job)).catch_unwind().await.unwrap_or_else(|_| {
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
            job.body = Body::Inline(Bytes::new());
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
    let made = match &job.body {
        Body::Inline(body) if !plugins::involved(app, &job.target.endpoint, job.plugin_state.as_deref()) => {
            send_job(app, job, body.clone()).await
        }
        // Boxed, so that the plain attempt's task stays small.
        _ => Box::pin(make_slowly(app, job)).await?,
    };
    if made.report.exchange.fault == Some(Fault::Local) {
        tracing::warn!(cause = made.report.exchange.error, "an attempt must wait for this node's resources");
        app.metrics.attempt_made(&made.report.exchange, made.took, Duration::ZERO);
        return None;
    }
    Some(made)
}

/// Plugins and the wait for a large body come on top of the timeout, so the lease is renewed meanwhile.
async fn make_slowly(app: &App, job: &Job) -> Option<Made> {
    let work = async {
        match &job.body {
            Body::Inline(body) => Some(send_job(app, job, body.clone()).await),
            Body::Stored { size } => send_large(app, job, *size).await,
        }
    };
    tokio::select! {
        made = work => made,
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

async fn send_large(app: &App, job: &Job, size: usize) -> Option<Made> {
    let share = app.dispatch.large_bodies.share(job.target.tenant.id, size, job.suspect);
    // After a longer wait the delivery may be cancelled, or its endpoint changed, so it is claimed anew.
    let _share = tokio::time::timeout(LONGEST_WAIT, share).await.ok()??;
    let read = async { queue::body(&mut *app.db.conn().await?, job.target.tenant.id, job.event_id).await };
    match read.await {
        Ok(Some(body)) => Some(send_job(app, job, body).await),
        Ok(None) => {
            let exchange = Exchange::failed(Fault::NotSent, "the event is no longer stored");
            Some(Made { at: app.db.now(), took: Duration::ZERO, report: Report { exchange, ..Report::default() } })
        }
        Err(error) => {
            tracing::warn!(%error, "cannot read an event's body");
            None
        }
    }
}

async fn send_job(app: &App, job: &Job, body: Bytes) -> Made {
    let message = Message {
        event_id: job.event_id,
        event_type: job.event_type.clone(),
        body,
        attempt: job.attempt_count + 1,
        traceparent: job.traceparent.clone(),
    };
    send(app, &job.target, message, job.plugin_state.as_deref(), job.extra).await
}

async fn send(app: &App, target: &Target, mut message: Message, plugin_state: Option<&[u8]>, extra: bool) -> Made {
    let Target { tenant, endpoint } = target;
    let (at, began) = (app.db.now(), Instant::now());
    let mut span = app.tracer.attempt(endpoint, &message);
    message.traceparent = span.traceparent().or(message.traceparent);
    let report = if plugins::involved(app, endpoint, plugin_state) {
        Box::pin(plugins::attempt(app, tenant, endpoint, message, plugin_state, extra)).await
    } else {
        Report { exchange: app.outbound.send(tenant, endpoint, &message).await, ..Report::default() }
    };
    span.record(&report.exchange);
    Made { at, took: began.elapsed(), report }
}

/// Sends a `pushcart.test` event once, whatever the endpoint's state, and records it.
pub async fn send_test(app: &App, tenant: &Arc<Tenant>, endpoint: &Arc<Endpoint>) -> Result<DeliveryId> {
    let id = DeliveryId { event: EventId::generate(), endpoint: endpoint.id };
    let event = intake::test_event(tenant.id, endpoint.id, app.db.now());
    let message = Message {
        event_id: id.event,
        event_type: event.event_type.clone(),
        body: event.body.clone(),
        attempt: 1,
        traceparent: None,
    };
    let target = Target { tenant: tenant.clone(), endpoint: endpoint.clone() };
    let Made { at, took, report } = send(app, &target, message, None, true).await;
    let next = retry::after_extra_attempt(&report, Fate::Ends(Outcome::Failed));
    let record = Record { id, tenant: tenant.id, token: 0, at, took, report: &report, next, expects_extra: true };
    queue::insert_finished(&mut *app.db.conn().await?, &event, &record).await?;
    super::settler::count(app, &record);
    if report.exchange.succeeded() && endpoint.down_since.is_some() {
        alerts::mark_up(app, target).await?;
    }
    Ok(id)
}
