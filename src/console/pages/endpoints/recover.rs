//! Recovering a span of time: first the count, then the start.

use askama::Template;
use axum::response::{IntoResponse, Redirect, Response};

use super::back;
use crate::{
    console::{
        fields::{Draft, Fields, INPUT_TIME},
        frame::{Frame, Notice, html},
        show::{Moment, Named, Number},
        visit::TenantVisit,
        widgets::Range,
    },
    error::{Error, Result},
    model::{
        Time,
        endpoint::{EndpointState, EndpointView},
        recovery::RecoveryKind,
    },
    services::recoveries::RecoverySpan,
};

#[derive(Template)]
#[template(path = "endpoints/recover.html")]
struct RecoverPage {
    frame: Frame,
    endpoint: EndpointView,
    form: Draft,
    /// The label and the link of each usual span.
    shortcuts: Vec<(&'static str, String)>,
    counted: Option<Counted>,
}

/// An open span is closed at the time of the count, so that what starts is the span that was shown.
struct Counted {
    since: Time,
    until: Time,
    count: u64,
}

pub async fn count(visit: TenantVisit) -> Result<Response> {
    visit.require_manage().await?;
    let (endpoint, now) = (visit.endpoint().await?, visit.now());
    let last = |range: Range| Fields::default().with("since", (now - range.length).format(INPUT_TIME).to_string());
    let fields = if visit.query.has_any(&["since", "until"]) { visit.query.clone() } else { last(Range::WEEK) };
    let (form, counted) = match count_span(&visit, &fields, now).await {
        Ok(counted) => (Draft::new(fields), Some(counted)),
        Err(error) => (Draft::refused(fields, error)?, None),
    };
    let shortcuts = Range::ALL.map(|range| (range.label, last(range).on(&visit.path))).into();
    let frame = Frame::tenant(&visit, "Recover failed deliveries");
    Ok((form.status, html(&RecoverPage { frame, endpoint, form, shortcuts, counted })).into_response())
}

async fn count_span(visit: &TenantVisit, fields: &Fields, now: Time) -> Result<Counted> {
    let span @ RecoverySpan { since, until, .. } = span(fields)?;
    let until = until.unwrap_or(now.max(since));
    let closed = RecoverySpan { until: Some(until), ..span };
    let count = visit.services.recoveries.count(&visit.caller, &visit.name, &visit.id, &closed).await?.count;
    Ok(Counted { since, until, count })
}

pub async fn start(visit: TenantVisit, fields: Fields) -> Result<Redirect> {
    let started = visit.services.recoveries.start(&visit.caller, &visit.name, &visit.id, &span(&fields)?).await?;
    back(&visit, Notice::Recovering(started.count))
}

fn span(fields: &Fields) -> Result<RecoverySpan> {
    let since = fields.time("since")?.ok_or_else(|| Error::invalid("since: is required"))?;
    Ok(RecoverySpan { since, until: fields.time("until")?, include: Some(vec![RecoveryKind::Failed]) })
}
