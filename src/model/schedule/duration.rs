//! One duration as people type it. `humantime` alone reads `15M` as months and `15m 30m` as 45 minutes.

use std::time::Duration;

use crate::model::{Error, Result};

/// Keeps every sum of a time and a duration far from overflow.
const MAX_DURATION: Duration = Duration::from_secs(36_500 * 86_400);
const MAX_DECIMALS: usize = 9;
const QUOTED_CHARS: usize = 40;

/// Largest first. The first spelling of each is the one that `humantime` is given.
const UNITS: [&[&str]; 6] = [
    &["w", "wk", "wks", "week", "weeks"],
    &["d", "day", "days"],
    &["h", "hr", "hrs", "hour", "hours"],
    &["m", "min", "mins", "minute", "minutes"],
    &["s", "sec", "secs", "second", "seconds"],
    &["ms", "msec", "msecs", "milli", "millis", "millisecond", "milliseconds"],
];
const CALENDAR_UNITS: [&str; 11] = ["mo", "mos", "mon", "mth", "month", "months", "y", "yr", "yrs", "year", "years"];

/// Reads `15s`, `1h 30m`, `1.5 hours` and the like. The error quotes the text; add the field with `Error::at`.
pub fn parse_duration(text: &str) -> Result<Duration> {
    parse_duration_up_to(text, MAX_DURATION)
}

pub fn parse_duration_up_to(text: &str, limit: Duration) -> Result<Duration> {
    let text = text.trim_matches(is_space);
    sum_terms(text, limit).map_err(|cause| Error::invalid(format!("{} {cause}", quoted(text))))
}

/// How long something is valid, up to `limit` if there is one.
pub fn parse_lifetime(text: &str, limit: Option<Duration>) -> Result<chrono::TimeDelta> {
    match parse_duration_up_to(text, limit.unwrap_or(MAX_DURATION))? {
        zero if zero.is_zero() => Err(Error::invalid("must be above zero")),
        lifetime => chrono::TimeDelta::from_std(lifetime).map_err(Error::internal),
    }
}

/// The canonical form: `d h m s ms`, largest first.
pub fn format_duration(duration: Duration) -> String {
    let mut rest = duration.as_millis();
    let mut text = String::new();
    for (unit, millis) in [("d", 86_400_000), ("h", 3_600_000), ("m", 60_000), ("s", 1000), ("ms", 1)] {
        if rest >= millis {
            text += &format!("{}{unit}", rest / millis);
            rest %= millis;
        }
    }
    if text.is_empty() { "0s".to_owned() } else { text }
}

/// Includes the invisible characters that come along with pasted text.
pub(super) fn is_space(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}')
}

fn sum_terms(mut rest: &str, limit: Duration) -> Result<Duration, String> {
    let mut total = Duration::ZERO;
    let mut previous_rank = None;
    loop {
        if rest.starts_with(['-', '\u{2212}']) {
            return Err("is negative".into());
        }
        let number = take(&mut rest, |c| c.is_ascii_digit() || c == '.');
        if !number.contains(|c: char| c.is_ascii_digit()) || number.matches('.').count() > 1 {
            return Err("is not a duration: write a number and a unit, such as 15m or 1h30m".into());
        }
        let rank = unit_rank(take(&mut rest, char::is_alphabetic))?;
        if previous_rank.replace(rank).is_some_and(|previous| previous >= rank) {
            return Err("has units that do not descend: write one duration as 1h30m, or put a comma between two".into());
        }
        total = total.saturating_add(term(number, UNITS[rank][0])?);
        if total > limit {
            return Err(format!("is longer than the limit of {}", format_duration(limit)));
        }
        if rest.is_empty() {
            return Ok(total);
        }
    }
}

/// Cuts off the leading characters that are `wanted`, and the spaces after them.
fn take<'a>(text: &mut &'a str, wanted: impl Fn(char) -> bool) -> &'a str {
    let (taken, rest) = text.split_at(text.find(|c| !wanted(c)).unwrap_or(text.len()));
    *text = rest.trim_start_matches(is_space);
    taken
}

fn unit_rank(unit: &str) -> Result<usize, String> {
    let lower = unit.to_ascii_lowercase();
    match unit {
        "" => Err("has a number with no unit: add ms, s, m, h, d or w".into()),
        "M" => Err("has an upper-case M, which could mean minutes or months: write m for minutes".into()),
        _ if CALENDAR_UNITS.contains(&lower.as_str()) => {
            Err("is in months or years, which have no fixed length: write days".into())
        }
        _ => UNITS
            .iter()
            .position(|spellings| spellings.contains(&lower.as_str()))
            .ok_or_else(|| format!("has the unknown unit {}: use ms, s, m, h, d or w", quoted(unit))),
    }
}

fn term(number: &str, unit: &str) -> Result<Duration, String> {
    const TOO_FINE: &str = "is not a whole number of milliseconds";
    let (whole, decimals) = number.split_once('.').unwrap_or((number, ""));
    let decimals = decimals.trim_end_matches('0');
    if decimals.len() > MAX_DECIMALS {
        return Err(TOO_FINE.into());
    }
    // The digits and the unit are valid, so only an overflow can fail here.
    let Ok(scaled) = humantime::parse_duration(&format!("0{whole}{decimals}{unit}")) else {
        return Ok(Duration::MAX);
    };
    let scale = 10u32.pow(decimals.len() as u32);
    if !scaled.as_millis().is_multiple_of(scale.into()) {
        return Err(TOO_FINE.into());
    }
    Ok(scaled / scale)
}

fn quoted(text: &str) -> String {
    match text.char_indices().nth(QUOTED_CHARS) {
        Some((end, _)) => format!("{:?}…", &text[..end]),
        None => format!("{text:?}"),
    }
}
