//! The editor of a tenant's retry schedule.

use std::time::Duration;

use askama::{Template, filters::HtmlSafe};
use axum::response::{IntoResponse, Redirect, Response};

use crate::{
    console::{
        fields::{Draft, Fields},
        frame::{Frame, Notice, html},
        show,
        visit::TenantVisit,
    },
    error::Result,
    model::schedule::{Schedule, format_duration},
    services::schedule::{ScheduleInput, ScheduleSource},
};

#[derive(Template)]
#[template(path = "schedule.html")]
struct SchedulePage {
    frame: Frame,
    form: Draft,
    is_own: bool,
    server_schedule: String,
    preview: Preview,
}

/// When each attempt would be made if all failed at once, or why the schedule is refused.
#[derive(Template)]
#[template(path = "widgets/schedule.html")]
struct Preview {
    retries: Vec<Retry>,
    refusal: Option<String>,
}

impl HtmlSafe for Preview {}

struct Retry {
    wait: String,
    elapsed: String,
    /// Where its wait begins and ends, in percent of the whole schedule.
    from: f64,
    to: f64,
}

impl Preview {
    fn new(text: &str) -> Self {
        let schedule = match text.parse::<Schedule>() {
            Ok(schedule) => schedule,
            Err(error) => return Self { retries: Vec::new(), refusal: Some(show::sentence(&error.detail)) },
        };
        let whole = schedule.steps().iter().sum::<Duration>().max(Duration::from_millis(1));
        let place = |time: Duration| (1000.0 * time.div_duration_f64(whole)).round() / 10.0;
        let retries = schedule.steps().iter().scan(Duration::ZERO, |elapsed, &wait| {
            let from = place(*elapsed);
            *elapsed += wait;
            Some(Retry { wait: format_duration(wait), elapsed: format_duration(*elapsed), from, to: place(*elapsed) })
        });
        Self { retries: retries.collect(), refusal: None }
    }
}

pub async fn show(visit: TenantVisit) -> Result<Response> {
    render(&visit, None).await
}

pub async fn preview(visit: TenantVisit) -> Response {
    html(&Preview::new(visit.query.raw("schedule")))
}

pub async fn save(visit: TenantVisit, fields: Fields) -> Result<Response> {
    let input = ScheduleInput { schedule: fields.raw("schedule").to_owned() };
    match visit.services.schedules.set(&visit.caller, &visit.name, input).await {
        Ok(_) => Ok(visit.done("schedule", Notice::Saved).into_response()),
        Err(error) => render(&visit, Some(Draft::refused(fields, error)?)).await,
    }
}

pub async fn reset(visit: TenantVisit) -> Result<Redirect> {
    visit.services.schedules.reset(&visit.caller, &visit.name).await?;
    Ok(visit.done("schedule", Notice::Saved))
}

async fn render(visit: &TenantVisit, refused: Option<Draft>) -> Result<Response> {
    let stored = visit.services.schedules.get(&visit.caller, &visit.name).await?;
    let form = refused.unwrap_or_else(|| Draft::new(Fields::default().with("schedule", stored.schedule)));
    let page = SchedulePage {
        frame: Frame::tenant(visit, "Retry schedule"),
        is_own: stored.source == ScheduleSource::Tenant,
        server_schedule: visit.services.schedules.server_default.to_string(),
        preview: Preview::new(form.fields.raw("schedule")),
        form,
    };
    Ok((page.form.status, html(&page)).into_response())
}
