//! Times, numbers and states, as people read them.

use askama::{Template, filters::HtmlSafe};
use chrono::{Datelike, SecondsFormat};
use serde::Serialize;

use crate::{
    model::{
        Time, clock,
        endpoint::{EndpointState, EndpointView},
    },
    services::{deliveries::DeliveryState, sources::SourceState},
};

/// Stands for a value that there is none of.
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

/// The word that the API has for a variant.
pub fn word(variant: &impl Serialize) -> String {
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

pub trait Number: Copy + Into<i128> {
    fn grouped(self) -> String {
        let mut text = self.into().to_string();
        for place in (1..text.len()).rev().skip(2).step_by(3) {
            text.insert(place, ',');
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

impl Number for i32 {}
impl Number for u32 {}
impl Number for i64 {}
impl Number for u64 {}

pub trait Latency {
    fn millis(&self) -> String;
}

impl Latency for Option<i64> {
    fn millis(&self) -> String {
        self.map_or_else(|| NOTHING.into(), Number::millis)
    }
}

#[derive(Template)]
#[template(ext = "html", source = r#"<time datetime="{{ exact }}" title="{{ exact }}">{{ text }}</time>"#)]
pub struct Stamp {
    exact: String,
    text: String,
}

impl HtmlSafe for Stamp {}

pub trait Moment {
    fn stamp(&self) -> Stamp;
    fn relative(&self) -> Stamp;
}

impl Moment for Time {
    fn stamp(&self) -> Stamp {
        let format = if self.year() == clock::now().year() { "%b %-d, %H:%M:%S" } else { "%b %-d %Y, %H:%M:%S" };
        Stamp { exact: self.to_rfc3339_opts(SecondsFormat::Millis, true), text: self.format(format).to_string() }
    }

    fn relative(&self) -> Stamp {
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
        Stamp { text, ..self.stamp() }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Tone {
    Bad,
    Warning,
    Busy,
    Good,
    Quiet,
}

impl Tone {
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
#[template(ext = "html", source = r#"<span class="badge {{ tone.class() }}">{{ label }}</span>"#)]
pub struct Badge {
    pub tone: Tone,
    pub label: &'static str,
}

impl HtmlSafe for Badge {}

pub trait Badged {
    fn badge(&self) -> Badge;
}

impl Badged for DeliveryState {
    fn badge(&self) -> Badge {
        match self {
            Self::Pending => Badge::new(Tone::Busy, "Pending"),
            Self::Delivered => Badge::new(Tone::Good, "Delivered"),
            Self::Failed => Badge::new(Tone::Bad, "Failed"),
            Self::Cancelled => Badge::new(Tone::Quiet, "Cancelled"),
            Self::Aborted => Badge::new(Tone::Warning, "Aborted"),
        }
    }
}

impl Badged for EndpointView {
    fn badge(&self) -> Badge {
        match self.state {
            EndpointState::Disabled => Badge::new(Tone::Bad, "Disabled"),
            EndpointState::Paused => Badge::new(Tone::Warning, "Paused"),
            EndpointState::Active if self.down_since.is_some() => Badge::new(Tone::Bad, "Down"),
            EndpointState::Active if self.failing_since.is_some() => Badge::new(Tone::Bad, "Failing"),
            EndpointState::Active => Badge::new(Tone::Good, "Active"),
        }
    }
}

impl Badged for SourceState {
    fn badge(&self) -> Badge {
        match self {
            Self::Starting => Badge::new(Tone::Busy, "Starting"),
            Self::Running => Badge::new(Tone::Good, "Running"),
            Self::Failing => Badge::new(Tone::Bad, "Failing"),
            Self::Stalled => Badge::new(Tone::Bad, "Stalled"),
            Self::Stopped => Badge::new(Tone::Quiet, "Stopped"),
        }
    }
}

pub trait Named {
    fn name(&self) -> String;
}

impl Named for EndpointView {
    /// The start of its description, else of its URL.
    fn name(&self) -> String {
        const LONGEST: usize = 80;
        let described = self.description.as_deref().and_then(|text| text.trim().lines().next());
        let name = described.unwrap_or(if self.killbill { "Kill Bill callback" } else { &self.url });
        name.char_indices().nth(LONGEST).map_or_else(|| name.to_owned(), |(end, _)| format!("{}…", &name[..end]))
    }
}
