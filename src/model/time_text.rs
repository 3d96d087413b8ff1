//! A time as people type it, on the command line and in the API.

use std::fmt;

use chrono::{NaiveDate, NaiveTime, TimeDelta};
use serde::de::{self, Visitor};
use serde::{Deserialize, Deserializer};

use super::{Time, clock, schedule::parse_duration};

const FORMS: &str = "a time with its zone (2030-01-31T12:00:00Z), a date (2030-01-31), or an age such as 2h";

/// A date is its first moment in UTC, and an age counts back from `now`.
pub fn parse(text: &str, now: Time) -> Result<Time, String> {
    let text = text.trim();
    let date = || {
        // The parser would read 01-02-03 as a day in the year 1.
        let date: NaiveDate = text.parse().ok().filter(|_| text.find('-') == Some(4))?;
        Some(date.and_time(NaiveTime::MIN).and_utc())
    };
    let ago = || {
        let age = parse_duration(text.trim_end_matches("ago")).ok()?;
        now.checked_sub_signed(TimeDelta::from_std(age).ok()?)
    };
    text.parse().ok().or_else(date).or_else(ago).ok_or_else(|| {
        let lost_its_plus =
            text.rsplit_once(' ').is_some_and(|(time, zone)| format!("{time}+{zone}").parse::<Time>().is_ok());
        format!("expected {FORMS}{}", if lost_its_plus { "; in a URL, write + as %2B" } else { "" })
    })
}

/// For `#[serde(deserialize_with)]`.
pub fn required<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Time, D::Error> {
    deserializer.deserialize_str(Text)
}

/// For `#[serde(default, deserialize_with)]`.
pub fn optional<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Time>, D::Error> {
    #[derive(Deserialize)]
    #[serde(transparent)]
    struct Given(#[serde(deserialize_with = "required")] Time);
    Ok(Option::deserialize(deserializer)?.map(|Given(time)| time))
}

struct Text;

impl Visitor<'_> for Text {
    type Value = Time;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(FORMS)
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Time, E> {
        parse(text, clock::now()).map_err(E::custom)
    }
}
