//! The form that counts and starts a recovery. Both are buttons of one form, so what is on screen is what is sent.

use askama::{Template, filters::HtmlSafe};
use axum::http::StatusCode;
use chrono::SecondsFormat;

use super::Range;
use crate::console::context::PageContext;
use crate::console::display::{self, FormatNumber};
use crate::console::fields::{Fields, FormState};
use crate::model::{Error, Result, Time, recovery::RecoveryKind};
use crate::services::recoveries::{RecoveryCount, RecoverySpan};

const INCLUDE: &str = "include";
/// The kind, its label and what it is.
const KINDS: [(RecoveryKind, &str, &str); 3] = [
    (RecoveryKind::Failed, "Failed", "They start their retry schedule again."),
    (RecoveryKind::Pending, "Waiting for a retry", "They are sent now, and keep the rest of their schedule."),
    (
        RecoveryKind::Missing,
        "Missed",
        "Events that an endpoint wants now and never had, also from before it was added.",
    ),
];

/// Missed events may be older than their endpoint, so they are taken only if asked for.
const USUAL_KINDS: [RecoveryKind; 2] = [RecoveryKind::Failed, RecoveryKind::Pending];

/// How the form begins.
pub struct Offer {
    pub since: Time,
    /// Whether the usual kinds are quick to count. The page's script asks for the other counts.
    pub counts_at_once: bool,
    pub button: &'static str,
}

#[derive(Template)]
#[template(path = "widgets/recovery.html")]
pub struct RecoveryForm {
    path: String,
    button: &'static str,
    form: FormState,
    /// The label of each usual span, and its start.
    shortcuts: Vec<(&'static str, String)>,
    /// `None` if the span was refused.
    counts: Option<RecoveryCount>,
}

impl HtmlSafe for RecoveryForm {}

impl RecoveryForm {
    pub async fn new<F>(
        ctx: &PageContext,
        mut form: FormState,
        offer: Offer,
        count: impl FnOnce(RecoverySpan) -> F,
    ) -> Result<Self>
    where
        F: Future<Output = Result<RecoveryCount>>,
    {
        let text = |time: Time| time.to_rfc3339_opts(SecondsFormat::Secs, true);
        let is_new = Self::is_new(&form);
        if is_new {
            form.fields.add("since", text(offer.since));
        }
        if let Some(last) = form.fields.text("last") {
            let others = ["since.time", "until", "until.time"];
            form.fields = others.iter().fold(form.fields.with("since", last), |fields, name| fields.with(name, ""));
        }
        if form.fields.names().all(|name| name != INCLUDE) {
            USUAL_KINDS.iter().for_each(|kind| form.fields.add(INCLUDE, display::variant_name(kind)));
        }
        // That may take seconds, so the page's script asks for it afterwards.
        let counts_missed = form.fields.has(INCLUDE, "missing") || form.fields.has("kinds", "all");
        let include = Some(if counts_missed { RecoveryKind::ALL.into() } else { USUAL_KINDS.into() });
        let counts = match Self::times(&form.fields, ctx.now()) {
            Ok(_) if is_new && !offer.counts_at_once => Ok(RecoveryCount::default()),
            Ok(span) => count(RecoverySpan { include, ..span }).await,
            Err(error) => Err(error),
        };
        if let (Err(error), None) = (&counts, &form.error) {
            form = FormState::with_error(form.fields, error.clone())?;
        }
        let shortcuts = Range::ALL.map(|range| (range.label, text(ctx.now() - range.length))).into();
        Ok(Self { path: ctx.path.clone(), button: offer.button, form, shortcuts, counts: counts.ok() })
    }

    /// Whether the form has no span yet, and so takes the offer's.
    pub fn is_new(form: &FormState) -> bool {
        form.fields.names().all(|name| name != "since")
    }

    /// What to start.
    pub fn span(fields: &Fields, now: Time) -> Result<RecoverySpan> {
        let is_ticked = |kind: &RecoveryKind| fields.has(INCLUDE, &display::variant_name(kind));
        let include: Vec<_> = RecoveryKind::ALL.into_iter().filter(is_ticked).collect();
        if include.is_empty() {
            return Err(Error::invalid("choose at least one kind of delivery to recover"));
        }
        Ok(RecoverySpan { include: Some(include), ..Self::times(fields, now)? })
    }

    /// An open span ends now.
    pub fn times(fields: &Fields, now: Time) -> Result<RecoverySpan> {
        let (since, until) = fields.span()?;
        let since = since.ok_or_else(|| Error::invalid("since: is required"))?;
        Ok(RecoverySpan { since, until: Some(until.unwrap_or(now.max(since))), include: None })
    }

    pub fn status(&self) -> StatusCode {
        self.form.status
    }

    fn count_of(&self, kind: &RecoveryKind) -> String {
        let Some(counts) = self.counts else { return display::NOTHING.into() };
        let count = match kind {
            RecoveryKind::Failed => counts.failed,
            RecoveryKind::Pending => counts.pending,
            RecoveryKind::Missing => counts.missing,
        };
        count.map_or("Not counted yet".into(), FormatNumber::grouped)
    }

    fn is_partial(&self) -> bool {
        self.counts.is_some_and(|counts| counts.partial.is_some())
    }

    fn lacks_a_count(&self) -> bool {
        self.counts.is_some_and(|counts| counts.missing.is_none())
    }

    fn has_nothing(&self) -> bool {
        self.counts.is_some_and(|counts| counts.count == 0 && counts.missing.is_some() && counts.partial.is_none())
    }
}
