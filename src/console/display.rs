//! Times, numbers, names and states, as people read them.

use askama::{Template, filters::HtmlSafe};
use chrono::{Datelike, SecondsFormat};
use serde::Serialize;

use crate::model::{EndpointState, Time, clock, endpoint::EndpointView, text::shortened};
use crate::services::deliveries::{DeliveryState, DeliveryView};
use crate::services::sources::SourceState;

/// Stands for a missing value.
pub const NOTHING: &str = "–";

/// An error's detail as a sentence. One that begins with a field's name keeps that as it is spelt.
pub fn sentence(detail: &str) -> String {
    let mut text = detail.trim_end_matches('.').to_owned() + ".";
    let names_field = detail.split(' ').next().is_some_and(|word| word.ends_with(':'));
    if let Some(first) = text.get_mut(..1).filter(|_| !names_field) {
        first.make_ascii_uppercase();
    }
    text
}

/// The API's name for a variant.
pub fn variant_name(variant: &impl Serialize) -> String {
    serde_json::to_value(variant).unwrap_or_default().as_str().unwrap_or_default().to_owned()
}

pub fn percent(part: i64, whole: i64) -> String {
    match part {
        _ if whole == 0 => NOTHING.into(),
        0 => "0%".into(),
        _ if part >= whole => "100%".into(),
        // Rounding must not hide that there were some, or that it was not all.
        _ => format!("{:.1}%", (100.0 * part as f64 / whole as f64).clamp(0.1, 99.9)),
    }
}

pub trait FormatNumber: Copy + Into<i128> {
    fn grouped(self) -> String {
        let mut text = self.into().to_string();
        for index in (1..text.len()).rev().skip(2).step_by(3) {
            text.insert(index, ',');
        }
        text
    }

    fn counted(self, one: &str, many: &str) -> String {
        format!("{} {}", self.grouped(), if self.into() == 1 { one } else { many })
    }

    fn millis(self) -> String {
        match self.into() {
            short @ ..1000 => format!("{short} ms"),
            long => format!("{} s", (long as f64 / 10.0).round() / 100.0),
        }
    }
}

impl FormatNumber for i32 {}
impl FormatNumber for u32 {}
impl FormatNumber for i64 {}
impl FormatNumber for u64 {}

pub trait FormatLatency {
    fn millis(&self) -> String;
}

impl FormatLatency for Option<i64> {
    fn millis(&self) -> String {
        self.map_or_else(|| NOTHING.into(), FormatNumber::millis)
    }
}

#[derive(Template)]
#[template(ext = "html", source = r#"<time datetime="{{ exact }}" title="{{ exact }}">{{ text }}</time>"#)]
pub struct TimeTag {
    exact: String,
    text: String,
}

impl HtmlSafe for TimeTag {}

pub trait FormatTime {
    fn absolute(&self) -> TimeTag;
    fn relative(&self) -> TimeTag;
}

impl FormatTime for Time {
    fn absolute(&self) -> TimeTag {
        let format = if self.year() == clock::now().year() { "%b %-d, %H:%M:%S" } else { "%b %-d %Y, %H:%M:%S" };
        TimeTag { exact: self.to_rfc3339_opts(SecondsFormat::Millis, true), text: self.format(format).to_string() }
    }

    fn relative(&self) -> TimeTag {
        let ahead = (*self - clock::now()).num_seconds();
        let length = match ahead.abs() {
            seconds @ ..100 => format!("{seconds} s"),
            seconds @ ..6000 => format!("{} min", (seconds + 30) / 60),
            seconds @ ..172_800 => format!("{} h", (seconds + 1800) / 3600),
            seconds => format!("{} days", (seconds + 43_200) / 86_400),
        };
        let text = match ahead {
            0 => "now".into(),
            1.. => format!("in {length}"),
            _ => format!("{length} ago"),
        };
        TimeTag { text, ..self.absolute() }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Severity {
    Bad,
    Warning,
    Busy,
    Good,
    Quiet,
}

impl Severity {
    pub fn class(self) -> &'static str {
        match self {
            Self::Bad => "bad",
            Self::Warning => "warning",
            Self::Busy => "busy",
            Self::Good => "good",
            Self::Quiet => "quiet",
        }
    }
}

#[derive(Template, derive_new::new)]
#[template(ext = "html", source = r#"<span class="badge {{ severity.class() }}">{{ label }}</span>"#)]
pub struct Badge {
    pub severity: Severity,
    pub label: &'static str,
}

impl HtmlSafe for Badge {}

pub trait HasBadge {
    fn badge(&self) -> Badge;
}

impl HasBadge for DeliveryState {
    fn badge(&self) -> Badge {
        match self {
            Self::Pending => Badge::new(Severity::Busy, "Pending"),
            Self::Delivered => Badge::new(Severity::Good, "Delivered"),
            Self::Failed => Badge::new(Severity::Bad, "Failed"),
            Self::Cancelled => Badge::new(Severity::Quiet, "Cancelled"),
            Self::Aborted => Badge::new(Severity::Warning, "Aborted"),
        }
    }
}

impl HasBadge for DeliveryView {
    fn badge(&self) -> Badge {
        if self.is_sending { Badge::new(Severity::Busy, "Sending now") } else { self.state.badge() }
    }
}

impl HasBadge for EndpointView {
    fn badge(&self) -> Badge {
        match self.state {
            EndpointState::Disabled => Badge::new(Severity::Bad, "Disabled"),
            EndpointState::Paused => Badge::new(Severity::Warning, "Paused"),
            EndpointState::Active if self.down_since.is_some() => Badge::new(Severity::Bad, "Down"),
            EndpointState::Active if self.failing_since.is_some() => Badge::new(Severity::Bad, "Failing"),
            EndpointState::Active => Badge::new(Severity::Good, "Active"),
        }
    }
}

impl HasBadge for SourceState {
    fn badge(&self) -> Badge {
        match self {
            Self::Starting => Badge::new(Severity::Busy, "Starting"),
            Self::Running => Badge::new(Severity::Good, "Running"),
            Self::Failing => Badge::new(Severity::Bad, "Failing"),
            Self::Stalled => Badge::new(Severity::Bad, "Stalled"),
            Self::Stopped => Badge::new(Severity::Quiet, "Stopped"),
        }
    }
}

pub trait DisplayName {
    fn name(&self) -> String;
}

impl DisplayName for EndpointView {
    /// The start of its description, else of its URL.
    fn name(&self) -> String {
        const MAX_CHARS: usize = 80;
        let described = self.description.as_deref().and_then(|text| text.trim().lines().next());
        let name = described.unwrap_or(if self.killbill { "Kill Bill callback" } else { &self.url });
        shortened(name, MAX_CHARS)
    }
}
