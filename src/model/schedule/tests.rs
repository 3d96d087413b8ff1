use std::time::Duration;

use proptest::{prelude::*, test_runner::RngSeed};

use super::{MAX_STEP, MAX_STEPS, Schedule, parse_duration};

fn canonical(text: &str) -> String {
    text.parse::<Schedule>().unwrap_or_else(|error| panic!("{text:?}: {error}")).to_string()
}

#[test]
fn reads_what_people_type() {
    for (typed, expected) in [
        ("15m,30m,2h,12h,1d", "15m,30m,2h,12h,1d"),
        ("", ""),
        (" \n", ""),
        (",", ""),
        ("0s", "0s"),
        ("90 min", "1h30m"),
        ("5millisecond, 5 milliseconds ,1 second,2 minutes,1 hour,2 days", "5ms,5ms,1s,2m,1h,2d"),
        ("1h30m;1h 30m;1.5h;.5h;2 HOURS;1w;", "1h30m,1h30m,1h30m,30m,2h,7d"),
        ("15MIN,15MS,1H,1D,1S", "15m,15ms,1h,1d,1s"),
        ("\u{feff}15m\r\n30m,\r\n\r\n2\u{a0}h\r\n", "15m,30m,2h"),
        ("1.333h,0.001s,1.50000000000000000000s", "1h19m58s800ms,1ms,1s500ms"),
        ("25d,30d,50d,365d", "25d,30d,50d,365d"),
    ] {
        assert_eq!(canonical(typed), expected, "{typed:?}");
    }
}

#[test]
fn refuses_naming_the_step_and_the_cause() {
    let too_many = "1s,".repeat(MAX_STEPS + 1);
    for (typed, step, cause) in [
        ("15", 1, "no unit"),
        ("0", 1, "no unit"),
        ("1s,1h30", 2, "no unit"),
        ("1,5h", 1, "no unit"),
        ("1s,15M", 2, "minutes or months"),
        ("1H30M", 1, "minutes or months"),
        ("1 month", 1, "months or years"),
        ("1s\n2s\n1Y", 3, "months or years"),
        ("-5m", 1, "negative"),
        ("1h -5m", 1, "negative"),
        ("15m 30m", 1, "do not descend"),
        ("30m 1h", 1, "do not descend"),
        ("366d", 1, "365d"),
        ("365d1ms", 1, "365d"),
        ("9999999999999d", 1, "365d"),
        ("99999999999999999999999999999999999999999ms", 1, "365d"),
        ("5us", 1, "unknown unit"),
        ("0.5ms", 1, "whole number of milliseconds"),
        ("1.2.3s", 1, "not a duration"),
        ("soon", 1, "not a duration"),
        (",1m", 1, "empty"),
        ("1m, ,2m", 2, "empty"),
        (&too_many, 101, "100 steps"),
    ] {
        let detail = typed.parse::<Schedule>().expect_err(typed).detail;
        assert!(detail.starts_with(&format!("step {step}: ")) && detail.contains(cause), "{typed:?}: {detail}");
    }
}

#[test]
fn a_lone_duration_may_exceed_a_step_but_is_no_list() {
    assert_eq!(parse_duration("730 days").unwrap(), Duration::from_secs(730 * 86_400));
    assert!(parse_duration("1s,2s").is_err());
    assert!(parse_duration("").is_err());
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..Default::default() })]

    #[test]
    fn the_canonical_form_reads_back(millis in prop::collection::vec(0..=MAX_STEP.as_millis() as u64, 0..=MAX_STEPS)) {
        let schedule = Schedule(millis.into_iter().map(Duration::from_millis).collect());
        let json = serde_json::to_string(&schedule).unwrap();
        prop_assert_eq!(serde_json::from_str::<Schedule>(&json).unwrap(), schedule);
    }

    #[test]
    fn spelling_does_not_change_the_meaning(
        hours in 0..1000u64,
        minutes in 0..1000u64,
        space in "[ \t]{0,2}",
        hour in "h|H|hr|Hours",
        minute in "m|MIN|minutes",
        separator in ",|;|\n|\r\n|,\n",
    ) {
        let step = format!("{space}{hours}{space}{hour}{space}{minutes}{space}{minute}{space}{separator}");
        let schedule: Schedule = step.repeat(2).parse().unwrap();
        prop_assert_eq!(schedule.steps(), [Duration::from_secs(hours * 3600 + minutes * 60); 2]);
    }

    #[test]
    fn any_text_is_refused_or_within_the_limits(text in "([0-9]{1,22}|[.,; \n-]|ms|[smhdwMé]){0,8}") {
        if let Ok(schedule) = text.parse::<Schedule>() {
            prop_assert!(schedule.steps().iter().all(|step| *step <= MAX_STEP));
            prop_assert_eq!(schedule.to_string().parse::<Schedule>().unwrap(), schedule);
        }
    }
}
