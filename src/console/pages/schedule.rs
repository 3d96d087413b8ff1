//! The editor of a tenant's retry schedule.

use std::time::Duration;

use askama::{Template, filters::HtmlSafe};
use axum::response::{IntoResponse, Redirect, Response};

use crate::console::fields::{Fields, FormState};
use crate::console::layout::{Layout, html};
use crate::console::notice::Notice;
use crate::console::{context::TenantContext, display, edit::Edit};
use crate::model::{Result, Schedule, schedule::format_duration};
use crate::services::Action;
use crate::services::schedule::{ScheduleInput, ScheduleSource};

#[derive(Template)]
#[template(path = "schedule.html")]
struct SchedulePage {
    layout: Layout,
    form: FormState,
    is_own: bool,
    server_schedule: String,
    preview: Preview,
}

/// When each attempt would be made if all failed at once, or why the schedule is refused.
#[derive(Template)]
#[template(path = "widgets/schedule.html")]
struct Preview {
    retries: Vec<Retry>,
    error: Option<String>,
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
            Err(error) => return Self { retries: Vec::new(), error: Some(display::sentence(&error.detail)) },
        };
        let whole = schedule.steps().iter().sum::<Duration>().max(Duration::from_millis(1));
        let percent = |time: Duration| (1000.0 * time.div_duration_f64(whole)).round() / 10.0;
        let retries = schedule.steps().iter().scan(Duration::ZERO, |elapsed, &wait| {
            let from = percent(*elapsed);
            *elapsed += wait;
            Some(Retry { wait: format_duration(wait), elapsed: format_duration(*elapsed), from, to: percent(*elapsed) })
        });
        Self { retries: retries.collect(), error: None }
    }
}

pub async fn show(ctx: TenantContext) -> Result<Response> {
    render(&ctx, None).await
}

pub async fn preview(ctx: TenantContext) -> Response {
    html(&Preview::new(ctx.query.raw("schedule")))
}

pub async fn save(ctx: TenantContext, fields: Fields) -> Result<Response> {
    ctx.caller.require(Action::Manage)?;
    let stored = ctx.services.schedules.get(&ctx.caller, &ctx.tenant_id).await?;
    let edit = Edit::new(&fields, Fields::default().with("schedule", stored.schedule))?;
    if !edit.is_changed("schedule") {
        return Ok(ctx.done("schedule", Notice::Unchanged).into_response());
    }
    let (fields, mut errors) = (edit.merged(), edit.conflicts());
    if errors.is_empty() {
        let input = ScheduleInput { schedule: fields.raw("schedule").to_owned() };
        match ctx.services.schedules.set(&ctx.caller, &ctx.tenant_id, input).await {
            Ok(_) => return Ok(ctx.done("schedule", Notice::Saved).into_response()),
            Err(error) => errors.push(error),
        }
    }
    render(&ctx, Some(FormState::with_errors(fields, errors)?)).await
}

pub async fn reset(ctx: TenantContext) -> Result<Redirect> {
    ctx.services.schedules.reset(&ctx.caller, &ctx.tenant_id).await?;
    Ok(ctx.done("schedule", Notice::Saved))
}

async fn render(ctx: &TenantContext, refused: Option<FormState>) -> Result<Response> {
    let stored = ctx.services.schedules.get(&ctx.caller, &ctx.tenant_id).await?;
    let form =
        refused.unwrap_or_else(|| FormState::new(Edit::begin(&Fields::default().with("schedule", stored.schedule))));
    let page = SchedulePage {
        layout: Layout::tenant(ctx, "Retry schedule"),
        is_own: stored.source == ScheduleSource::Tenant,
        server_schedule: ctx.services.schedules.server_default.to_string(),
        preview: Preview::new(form.fields.raw("schedule")),
        form,
    };
    Ok((page.form.status, html(&page)).into_response())
}
