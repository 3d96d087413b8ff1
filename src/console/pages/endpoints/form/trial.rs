//! Trying the form's filter and transform on an event, as they are typed.

use askama::Template;
use axum::response::Response;

use super::fields::{Kind, in_form_words, label};
use super::members;
use crate::console::pages::{catalog::types::EventType, first_page};
use crate::console::widgets::JsonBlock;
use crate::console::{context::TenantContext, display, fields::Fields, layout::html, wording::NOT_NOW};
use crate::model::{ErrorKind, Result, filter::Filter, text::shortened};
use crate::services::transforms::{DraftOutcome, TransformOutcome, TransformTrial};
use crate::services::{Action, events::EventFilter};

const RECENT_EVENTS: u32 = 15;
const EXAMPLES: usize = 200;
const PREVIEW_CHARS: usize = 50;
const EVENT: &str = "event:";
const EXAMPLE: &str = "example:";

pub struct Sample {
    pub value: String,
    pub label: String,
}

/// The recent events, and then the catalog's examples.
pub async fn samples(ctx: &TenantContext, types: &[EventType]) -> Result<Vec<Sample>> {
    let (any, page) = (EventFilter::default(), first_page(RECENT_EVENTS));
    let recent = ctx.services.events.list(&ctx.caller, &ctx.tenant_id, &any, &page).await?.data;
    let recent = recent.iter().filter(|event| !event.erased).map(|event| Sample {
        value: format!("{EVENT}{}", event.id),
        label: format!(
            "{} at {}: {}",
            event.event_type,
            event.created_at.format("%H:%M:%S"),
            shortened(event.body(), PREVIEW_CHARS)
        ),
    });
    let examples = types.iter().filter(|each| each.has_example).take(EXAMPLES);
    let examples = examples.map(|each| Sample {
        value: format!("{EXAMPLE}{}", each.name),
        label: format!("The example of {}", each.name),
    });
    Ok(recent.chain(examples).collect())
}

#[derive(Default, Template)]
#[template(path = "endpoints/trial.html")]
struct TrialPart {
    error: Option<String>,
    payload: Option<JsonBlock>,
    passes_filter: Option<bool>,
    transformed: Option<TransformOutcome>,
    body: Option<JsonBlock>,
}

pub async fn run(ctx: TenantContext, fields: Fields) -> Result<Response> {
    ctx.caller.require(Action::Manage)?;
    let part = match outcome(&ctx, &fields).await {
        Ok(DraftOutcome { payload, passes_filter, transformed }) => TrialPart {
            error: None,
            payload: Some(JsonBlock::of_body(&String::from_utf8_lossy(&payload))),
            passes_filter,
            body: transformed.as_ref().and_then(|made| made.body.as_deref()).map(JsonBlock::of_body),
            transformed,
        },
        Err(error) if error.kind == ErrorKind::Internal => return Err(error),
        Err(error) => {
            let detail = if error.is_transient() { NOT_NOW.into() } else { in_form_words(error, &fields, true).detail };
            let error = match detail.split_once(": ") {
                Some((name, cause)) if !label(name).is_empty() => format!("{}: {cause}", label(name)),
                Some((_, cause)) => cause.to_owned(),
                None => detail,
            };
            TrialPart { error: Some(display::sentence(&error)), ..TrialPart::default() }
        }
    };
    Ok(html(&part))
}

async fn outcome(ctx: &TenantContext, fields: &Fields) -> Result<DraftOutcome> {
    let filter = members::read("filter", Kind::Object, fields.raw("filter"))?.as_object().cloned().map(Filter::from);
    let sample = |kind| fields.raw("sample").strip_prefix(kind).map(str::to_owned);
    let transform = fields.text("transform").map(|_| fields.raw("transform").to_owned());
    let trial = TransformTrial { transform, event: None, event_id: sample(EVENT), example: sample(EXAMPLE) };
    let endpoint = ctx.query.text("endpointId");
    ctx.services.transforms.try_drafts(&ctx.caller, &ctx.tenant_id, endpoint.as_deref(), filter, trial).await
}
