use serde_json::json;

use super::*;

fn time(seconds: i64) -> Time {
    Time::from_timestamp(seconds, 0).unwrap()
}

fn sign(keys: &SigningKeys, now: i64) -> String {
    let (id, timestamp) = ("msg_p5jXN8AQM9LWM0D4loKWxJek", "1614265330");
    keys.sign_for(None, id, timestamp, br#"{"test": 2432232314}"#, time(now))
}

const VECTOR_SECRET: &str = "whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw";
const VECTOR_SIGNATURE: &str = "v1,g0hM9SsE+OTPJTGt/tmIKtSyZlE3uFJELVlNIOLJ1OE=";

#[test]
fn signs_the_published_vector() {
    assert_eq!(sign(&SigningKeys::new(None, Some(VECTOR_SECRET)).unwrap(), 0), VECTOR_SIGNATURE);
}

#[test]
fn each_old_key_signs_until_its_overlap_ends() {
    let rotate = |keys: &SigningKeys, overlap: &str, now| {
        keys.rotated(&RotationInput { overlap: Some(overlap.into()), ..Default::default() }, time(now)).unwrap()
    };
    let count = |keys: &SigningKeys, now| sign(keys, now).split(' ').count();
    let first = SigningKeys::new(None, Some(VECTOR_SECRET)).unwrap();
    let third = rotate(&rotate(&first, "100s", 0), "100s", 50);

    assert!(sign(&third, 99).ends_with(VECTOR_SIGNATURE));
    assert_eq!([99, 100, 149, 150].map(|now| count(&third, now)), [3, 2, 2, 1]);
    assert_eq!(count(&rotate(&third, "0s", 60), 60), 1);
    assert_eq!(count(&(0..20).fold(third, |keys, _| rotate(&keys, "1h", 60)), 60), 11);
}

/// Never change this document: databases hold ones like it.
const FIRST_RELEASE: &str = r#"{"settings":{"url":"https://example.com/h?token=t","description":"d",
    "eventTypes":["A_*"],"filter":{"a":[1,null]},"headers":{"X-Key":"k"},"auth":{"type":"oauth2",
    "tokenUrl":"https://example.com/t","clientId":"i","clientSecret":"s","scope":"w","audience":"a","clientAuth":"body"},
    "tls":{"ca":"c","clientCertificate":"c","clientKey":"k"},"retrySchedule":"1m,1h30m","timeout":"5s",
    "maxInFlight":3,"rateLimit":4,"ordered":true,"plugin":true,"controlPlugins":["p"]},
    "signing":{"current":"whsk_AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwdHh8=",
    "retiring":[{"key":"whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw","until":"2030-01-01T00:00:00Z"}]}}"#;

#[test]
fn what_the_first_release_stored_still_opens_whole() {
    let (settings, signing) = from_stored(FIRST_RELEASE.as_bytes()).unwrap();
    let again: serde_json::Value = serde_json::from_slice(&to_stored(&settings, &signing).unwrap()).unwrap();
    assert_eq!(again, FIRST_RELEASE.parse::<serde_json::Value>().unwrap());
    assert!(sign(&signing, 0).ends_with(VECTOR_SIGNATURE));
}

#[test]
fn own_events_go_only_where_they_are_named() {
    const DOWN: &str = "pushcart.endpoint.down";
    const CONFIG: &str = "TENANT_CONFIG_CHANGE";
    for (patterns, killbill, event_type, own, wanted) in [
        (json!([]), false, "INVOICE_CREATION", false, true),
        (json!(["INVOICE_*"]), false, "INVOICE_CREATION", false, true),
        (json!(["INVOICE"]), false, "INVOICE_CREATION", false, false),
        (json!(["invoice_*"]), false, "INVOICE_CREATION", false, false),
        (json!(["*"]), false, "INVOICE_CREATION", false, true),
        (json!(["*_CREATION"]), false, "INVOICE_CREATION", false, true),
        (json!(["*INVOICE"]), false, "INVOICE_CREATION", false, false),
        (json!(["*.down"]), false, DOWN, true, false),
        (json!(["*_CHANGE"]), false, CONFIG, true, false),
        (json!([]), false, DOWN, true, false),
        (json!(["*"]), false, DOWN, true, false),
        (json!(["pushcart.*"]), false, DOWN, true, true),
        (json!([DOWN]), false, DOWN, true, true),
        (json!([]), true, DOWN, true, false),
        (json!([]), false, CONFIG, true, false),
        (json!([]), false, CONFIG, false, true),
        (json!([]), true, CONFIG, true, true),
        (json!(["INVOICE_*"]), true, CONFIG, true, true),
    ] {
        let input = serde_json::from_value(json!({"url": "https://example.com", "eventTypes": patterns})).unwrap();
        let endpoint = Endpoint { killbill, ..Endpoint::create(TenantId::generate(), input, time(0)).unwrap() };
        assert_eq!(endpoint.wants(event_type, own), wanted, "{patterns} {killbill} {event_type} {own}");
    }
}

#[test]
fn a_handler_is_a_plugin_and_no_callback() {
    let input = EndpointInput { url: "handler:ledger".into(), ..EndpointInput::default() };
    let settings = Endpoint::create(TenantId::generate(), input, time(0)).unwrap().settings;
    assert_eq!((settings.handler(), settings.plugin), (Some("ledger"), true));
    assert!(Endpoint::callback(TenantId::generate(), "handler:ledger", time(0)).is_err());
}

#[test]
fn a_masked_url_is_restored_part_by_part() {
    let stored = "https://u:p%40ss@example.com/a?key=1&page=2&key=3&X-Amz-Signature=4";
    let masked = mask_url(stored);
    assert_eq!(masked, "https://********@example.com/a?key=********&page=2&key=********&X-Amz-Signature=********");
    let restore = |given: &str| masking::restore_url("url", given, Some(stored));
    assert_eq!(restore(&masked).unwrap(), stored);
    assert_eq!(restore(&masked.replace("/a?", "/b?")).unwrap(), stored.replace("/a?", "/b?"));
    assert_eq!(restore("https://example.com/?key=9&key=********").unwrap(), "https://example.com/?key=9&key=3");
    for moved in [masked.replace("https", "http"), masked.replace(".com", ".com:444"), masked.replace(".com", ".org")] {
        assert!(restore(&moved).unwrap_err().detail.contains("another origin"));
    }
    assert!(restore("https://example.com/?page=********&other=********").is_err());
    assert_eq!(mask_url("HTTP://Example.com?page=2"), "HTTP://Example.com?page=2");
}
