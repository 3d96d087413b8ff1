use proptest::{prelude::*, test_runner::RngSeed};
use serde_json::json;

use super::{decimal::Decimal, *};

fn matches(filter: &str, body: &str, killbill_form: bool) -> bool {
    serde_json::from_str::<Filter>(filter).unwrap().matches(&FilterInput::parse(body.as_bytes(), killbill_form))
}

#[test]
fn members_match_by_kind() {
    for (filter, body, expected) in [
        (r#"{}"#, r#"[1]"#, true),
        (r#"{"a":1}"#, r#"[1]"#, false),
        (r#"{"a":1,"b":"é"}"#, r#" { "b" : "\u00e9" , "c":0, "\u0061" : 1 } "#, true),
        (r#"{"a":1,"b":2}"#, r#"{"a":1,"b":3}"#, false),
        (r#"{"a":{"b":true}}"#, r#"{"a":{"b":true,"c":1}}"#, true),
        (r#"{"a":{}}"#, r#"{"a":1}"#, false),
        (r#"{"a":["x",{"b":1}]}"#, r#"{"a":{"b":1}}"#, true),
        (r#"{"a":["x","y"]}"#, r#"{"a":"z"}"#, false),
        (r#"{"a":[]}"#, r#"{"a":[]}"#, false),
        (r#"{"a":"x"}"#, r#"{"a":["x"]}"#, false),
        (r#"{"a":null}"#, r#"{"a":null}"#, true),
        (r#"{"a":null}"#, r#"{}"#, false),
        (r#"{"a":1}"#, r#"{"a":"1"}"#, false),
        (r#"{"a":49.9,"b":100}"#, r#"{"a":49.900000000,"b":1.0e2}"#, true),
        (r#"{"a":9007199254740993}"#, r#"{"a":9007199254740992}"#, false),
        (r#"{"a":1}"#, r#"{"huge":1e999,"half":"\ud800","a":1}"#, true),
    ] {
        assert_eq!(matches(filter, body, false), expected, "{filter} on {body}");
    }
}

#[test]
fn deep_nesting_elsewhere_does_not_hide_a_match() {
    let body = format!(r#"{{"deep":{}{},"a":1}}"#, "[".repeat(127), "]".repeat(127));
    assert!(matches(r#"{"a":1}"#, &body, false));
}

#[test]
fn meta_data_is_opened_in_kill_bills_form_alone() {
    let (filter, body) = (r#"{"metaData":{"currency":"EUR"}}"#, r#"{"metaData":"{\"currency\":\"EUR\"}"}"#);
    assert!(matches(filter, body, true));
    assert!(!matches(filter, body, false));
    assert!(matches(r#"{"metaData":"AUTO_PAY_OFF"}"#, r#"{"metaData":"AUTO_PAY_OFF"}"#, true));
}

#[test]
fn operators_test_a_value() {
    // The filter's `a`, values of the body's that match, and values that do not. An empty one is absent.
    for (wanted, matching, others) in [
        (r#"{"$eq":null}"#, "null", " 0"),
        (r#"{"$eq":0.1}"#, "0.10 1e-1 0.01E+1", "0.10000000000000000001"),
        (r#"{"$ne":["x",null]}"#, r#" "y" ["x"]"#, r#""x" null"#),
        (r#"{"$gt":9007199254740992}"#, "9007199254740993 9007199254740992.1 1e999", r#" 9007199254740992.0 "x""#),
        (r#"{"$gt":0,"$lte":1}"#, "1e-999 1e-99999999999999999999 1.0", "-0 0e9 1.00000000000000000001"),
        (r#"{"$lt":-1e30}"#, "-1000000000000000000000000000001 -1e99999999999999999999", "-1e30 5 null"),
        (r#"{"$gte":"2027-01-02"}"#, r#""2027-01-02T00:00:00Z""#, r#""2026-12-31" 3000"#),
        (r#"{"$exists":true}"#, "null []", ""),
        (r#"{"b":{"$exists":false}}"#, " 1 {}", r#"{"b":null}"#),
        (r#"{"$startsWith":"in"}"#, r#""in" "inv""#, r#""pin" "In" ["in"]"#),
        (r#"{"$contains":"b"}"#, r#""abc" [1,"b"]"#, r#" ["abc"] {"b":1}"#),
        (r#"{"$contains":{"n":{"$gt":1}}}"#, r#"[{"n":1},{"n":2}]"#, r#"[] [{"n":1}] {"n":2}"#),
        (r#"{"$not":{"$gt":1}}"#, r#" 1 "x""#, "2"),
        (r#"{"$or":[{"$lt":0},5,{"b":1}]}"#, r#"-1 5 {"b":1}"#, " 0"),
        (r#"{"$in":[1]}"#, r#"{"$in":1}"#, "1"),
    ] {
        for (values, expected) in [(matching, true), (others, false)] {
            for value in values.split(' ') {
                let body = if value.is_empty() { "{}".into() } else { format!(r#"{{"a":{value}}}"#) };
                assert_eq!(matches(&format!(r#"{{"a":{wanted}}}"#), &body, false), expected, "{wanted} on {body}");
            }
        }
    }
}

#[test]
fn a_stored_filter_with_a_malformed_operator_keeps_its_meaning_and_its_endpoint_can_be_changed() {
    use crate::model::endpoint::{Endpoint, EndpointPatch, from_stored, to_stored};
    use crate::model::{TenantId, Time};

    let input = serde_json::from_value(json!({"url": "https://example.com"})).unwrap();
    let endpoint = Endpoint::create(TenantId::generate(), input, Time::UNIX_EPOCH).unwrap();
    let mut stored: Value = serde_json::from_slice(&to_stored(&endpoint.settings, &endpoint.signing).unwrap()).unwrap();
    stored["settings"]["filter"] = json!({"a": {"$exists": "yes", "$gt": 1}});
    let endpoint = Endpoint { settings: from_stored(stored.to_string().as_bytes()).unwrap().0, ..endpoint };
    let patch = |patch| endpoint.patched(serde_json::from_value::<EndpointPatch>(patch).unwrap());

    let filter = patch(json!({"state": "paused"})).unwrap().settings.filter.unwrap();
    assert!(filter.matches(&FilterInput::parse(br#"{"a":{"$exists":"yes","$gt":1}}"#, false)));
    assert!(!filter.matches(&FilterInput::parse(br#"{"a":2}"#, false)));
    assert_eq!(patch(json!({"filter": {"b": 1}})).err().unwrap().detail, "filter: a.$exists: takes true or false");
}

#[test]
fn a_null_in_a_patch_is_an_operand_where_it_could_not_be_meant_as_a_removal() {
    for (old, patch, new) in [
        (json!(null), json!({"a": {"$ne": null}}), json!({"a": {"$ne": null}})),
        (json!({"a": {"$ne": 1}}), json!({"a": {"$ne": null}}), json!({"a": {"$ne": null}})),
        (json!({"a": {"$ne": null}}), json!({"a": {"$ne": null}, "b": 1}), json!({"a": {"$ne": null}, "b": 1})),
        (json!({"a": {"$ne": null}}), json!({"a": {"$ne": null, "$gt": 1}}), json!({"a": {"$gt": 1}})),
        (json!({"a": {"$gt": 1, "$ne": 5}}), json!({"a": {"$ne": null}}), json!({"a": {"$gt": 1}})),
        (json!({"$not": {"a": 1}}), json!({"$not": null}), json!({})),
        (json!({"a": 1}), json!(null), json!(null)),
    ] {
        let mut merged = old.clone();
        merge(&mut merged, patch.clone());
        assert_eq!(merged, new, "{patch} on {old}");
    }
}

/// Written as `units × 10^-scale`, with the point and the exponent placed by `shift`.
fn spelled(units: i64, scale: u32, shift: usize) -> String {
    let digits = format!("{:0>width$}", units.unsigned_abs(), width = shift + 1);
    let (whole, fraction) = digits.split_at(digits.len() - shift);
    format!("{}{whole}.{fraction}0e{}", if units < 0 { "-" } else { "" }, shift as i64 - i64::from(scale))
}

fn run(filter: &Value, body: &Value) -> (bool, bool) {
    let filter: Filter = serde_json::from_value(filter.clone()).unwrap();
    (filter.check_operators().is_ok(), filter.matches(&FilterInput::parse(body.to_string().as_bytes(), false)))
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 1000, ..ProptestConfig::default() })]

    #[test]
    fn filters_match_as_the_reference_does(filter in samples::filter(), bodies in prop::collection::vec(samples::body(), 8)) {
        for body in bodies {
            prop_assert_eq!(run(&filter, &body), (true, reference::matches(&filter, &body)), "on {}", body);
        }
    }

    #[test]
    fn filters_without_operators_match_what_they_did(
        filter in samples::object_of(&["a", "b", "$in"]),
        bodies in prop::collection::vec(samples::body(), 8),
    ) {
        for body in bodies.iter().chain([&filter]) {
            prop_assert_eq!(run(&filter, body), (true, reference::matches_as_released(&filter, body)), "on {}", body);
        }
    }

    #[test]
    fn filters_with_malformed_operators_match_what_they_did(filter in samples::object_of(&["a", "$exists", "$or", "$gt"])) {
        let (is_valid, matches) = run(&filter, &filter);
        let reference = if is_valid { reference::matches } else { reference::matches_as_released };
        prop_assert_eq!(matches, reference(&filter, &filter));
    }

    #[test]
    fn decimals_compare_as_integers_do(
        numbers in prop::array::uniform2((prop_oneof![-20..20_i64, any::<i64>(), i64::MAX - 2..], 0..3_u32, 0..25_usize)),
    ) {
        let [a, b] = numbers.map(|(units, scale, shift)| Decimal::parse(&spelled(units, scale, shift)));
        let [whole_a, whole_b] = numbers.map(|(units, scale, _)| i128::from(units) * 10_i128.pow(2 - scale));
        prop_assert_eq!((a.cmp(&b), a == b), (whole_a.cmp(&whole_b), whole_a == whole_b));
    }
}
