use std::time::Duration;

use crate::{
    model::{
        Time,
        schedule::{Schedule, format_duration, parse_duration},
    },
    server::destinations::http::retry_after,
};

/// What is accepted reads back the same from its canonical form.
pub fn check(input: &[u8]) {
    let Ok(text) = str::from_utf8(input) else { return };
    match text.parse::<Schedule>() {
        Ok(schedule) => assert_eq!(schedule.to_string().parse::<Schedule>().unwrap(), schedule),
        Err(error) => assert!(error.detail.starts_with("step "), "{error}"),
    }
    if let Ok(duration) = parse_duration(text) {
        assert_eq!(parse_duration(&format_duration(duration)).unwrap(), duration);
    }
    assert!(retry_after::parse(text, Time::UNIX_EPOCH) <= Some(Duration::from_secs(86_400)));
}
