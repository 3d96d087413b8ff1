//! The `Retry-After` header (RFC 9110, section 10.2.3).

use std::time::Duration;

use chrono::NaiveDateTime;

use crate::model::Time;

const LONGEST: Duration = Duration::from_secs(86_400);
const DATE_FORMATS: [&str; 3] = ["%a, %d %b %Y %H:%M:%S GMT", "%A, %d-%b-%y %H:%M:%S GMT", "%a %b %e %H:%M:%S %Y"];

/// The wait that is asked for, a day at most. `None` for junk and for dates in the past.
pub fn parse(value: &str, now: Time) -> Option<Duration> {
    let value = value.trim();
    let wait = if !value.is_empty() && value.bytes().all(|byte| byte.is_ascii_digit()) {
        value.parse().map_or(LONGEST, Duration::from_secs)
    } else {
        let date = DATE_FORMATS.iter().find_map(|format| NaiveDateTime::parse_from_str(value, format).ok());
        // Not HTTP's form, but what a mail-style formatter gives: `+0000` in place of `GMT`.
        let date = date.or_else(|| Some(chrono::DateTime::parse_from_rfc2822(value).ok()?.naive_utc()))?;
        (date.and_utc() - now).to_std().ok()?
    };
    Some(wait.min(LONGEST))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_seconds_and_every_form_of_date() {
        let now = "1994-11-06T08:49:00Z".parse().unwrap();
        for (value, seconds) in [
            (" 5 ", Some(5)),
            ("86401", Some(86_400)),
            ("99999999999999999999999999", Some(86_400)),
            ("Sun, 06 Nov 1994 08:49:37 GMT", Some(37)),
            ("Sunday, 06-Nov-94 08:49:37 GMT", Some(37)),
            ("Sun Nov  6 08:49:37 1994", Some(37)),
            ("Sun, 06 Nov 1994 09:49:37 +0100", Some(37)),
            ("Fri, 31 Dec 9999 23:59:59 GMT", Some(86_400)),
            ("Sun, 06 Nov 1994 08:48:00 GMT", None),
            ("-1", None),
            ("1e99", None),
            ("", None),
        ] {
            assert_eq!(parse(value, now), seconds.map(Duration::from_secs), "{value}");
        }
    }
}
