//! What scripts can and cannot do.

use rand::{RngExt, SeedableRng, rngs::StdRng};
use serde_json::json;

use super::*;

/// What a `priorCall` with this body makes of the payload `p`: the text that would be sent, or the error.
async fn run(node: &Node, body: &str, payload: &str) -> Result<String, String> {
    let script = json!(format!("function priorCall({{context: {{payload: p}}}}) {{\n{body}\n}}"));
    let trial = format!(r#"{{"script":{script},"event":{{"eventType":"a","payload":{payload}}}}}"#);
    let outcome = node.admin.post_raw("plugins/p/try", trial).await.expect(200);
    match outcome["error"].as_str() {
        Some(error) => Err(error.into()),
        None => Ok(outcome["body"].as_str().unwrap().into()),
    }
}

#[tokio::test]
async fn numbers_that_a_script_does_not_change_keep_their_text() {
    let node = patient().start().await;
    let odd =
        r#"{"a":49.900000000,"b":9007199254740993,"c":[1.0,1,-0,1E3,1e-7,0.0000001],"d":0.1000000000000000055511}"#;
    let ids = r#"[{"id":1234567890123456789},{"id":1234567890123456790}]"#;
    let meta_data = r#"{"metaData":"{\"amount\":49.900000000}"}"#;
    for (body, payload, expected) in [
        ("return {payload: p}", odd, odd),
        ("return {payload: {...p}}", odd, odd),
        ("return {payload: JSON.parse(JSON.stringify(p))}", odd, odd),
        ("return {payload: p}", "[1e999, 5.0]", "[1e999,5.0]"),
        ("return {payload: {...p[1]}}", r#"[{"n":2.0},{"n":2}]"#, r#"{"n":2}"#),
        ("return {payload: p}", "12.50", "12.50"),
        ("return {payload: [p.b, p.a]}", odd, "[9007199254740993,49.900000000]"),
        ("return {payload: {a: p.a + 0.1, b: p.b + 1n}}", odd, r#"{"a":50,"b":9007199254740994}"#),
        ("return {payload: {...p, count: 5}}", r#"{"a":5.00}"#, r#"{"a":5.00,"count":5}"#),
        (
            "return {payload: p.reverse().map(item => ({...item}))}",
            ids,
            r#"[{"id":1234567890123456790},{"id":1234567890123456789}]"#,
        ),
        (
            "return {payload: {metaData: JSON.stringify({...JSON.parse(p.metaData), seen: 1})}}",
            meta_data,
            r#"{"metaData":"{\"amount\":49.900000000,\"seen\":1}"}"#,
        ),
        (
            "return {payload: p}",
            r#"{"__proto__":{"a":1.0},"s":"\ud800\né"}"#,
            r#"{"__proto__":{"a":1.0},"s":"\ud800\né"}"#,
        ),
    ] {
        assert_eq!(run(&node, body, payload).await.as_deref(), Ok(expected), "{body}");
    }
    let twins = r#"[{"x":0.10000000000000000001},{"x":0.10000000000000000002}]"#;
    assert_eq!(run(&node, "return {payload: p}", twins).await.unwrap(), twins);
    let copied = run(&node, "return {payload: p.map(item => ({...item}))}", twins).await;
    assert!(copied.unwrap_err().contains("cannot tell apart"));
}

#[tokio::test]
async fn any_number_passes_through_a_script_unchanged() {
    let node = patient().start().await;
    let mut random = StdRng::seed_from_u64(1);
    let digits = |random: &mut StdRng, most: usize| -> String {
        (0..random.random_range(1..=most)).map(|_| char::from(b"0000123456789"[random.random_range(0..13)])).collect()
    };
    let numbers = (0..5000).map(|_| {
        let sign = ["", "-"][random.random_range(0..2)];
        let whole = digits(&mut random, 24).parse::<u128>().unwrap() / 10_u128.pow(random.random_range(0..12));
        let fraction = if random.random() { format!(".{}", digits(&mut random, 20)) } else { String::new() };
        let exponent = ["", "", "", "e5", "E-30", "e+2"][random.random_range(0..6)];
        format!("{sign}{whole}{fraction}{exponent}")
    });
    let payload = format!("[{}]", numbers.collect::<Vec<_>>().join(","));
    let sent = run(&node, "return {payload: p}", &payload).await.unwrap();
    assert_eq!(sent.split(',').zip(payload.split(',')).find(|(sent, given)| sent != given), None);
    assert_eq!(sent.len(), payload.len());
}

#[tokio::test]
async fn a_payload_at_the_limit_fits_in_a_scripts_memory() {
    let node = patient().start().await;
    let lines: Vec<_> =
        (0..16_000).map(|n| format!(r#"{{"id":{n},"sku":"item-{n}","amount":{}.50,"taxed":true}}"#, n % 500)).collect();
    let payload = format!("[{}]", lines.join(","));
    assert!(payload.len() > 900_000);
    assert!(run(&node, "return {payload: p}", &payload).await.unwrap() == payload);
}

#[tokio::test]
async fn a_script_that_goes_wrong_fails_with_the_cause() {
    let node = patient().start().await;
    for (body, cause) in [
        ("const all = []; for (;;) all.push('x'.repeat(1e5) + all.length)", "out of memory"),
        ("const all = []; for (;;) all.push({})", "out of memory"),
        ("try { new ArrayBuffer(1e9) } catch {} return {payload: 1}", "out of memory"),
        ("const deeper = () => deeper() + 1; deeper()", "stack"),
        ("let a = []; for (let i = 0; i < 1e5; i++) a = [a]; return {payload: a}", "stack"),
        ("p.missing.member", "line 2: TypeError"),
        ("throw 'plain text'", "threw plain text"),
        ("throw {toString() { throw 1 }}", "threw"),
        ("return {payload: {amount: p.missing * 2}}", "amount in the result is NaN"),
        ("return {nextRetryDate: new Date('soon')}", "invalid date"),
        ("return new Promise(() => {})", "never settles"),
        ("return Promise.reject(new Error('later'))", "later"),
        ("return 'yes'", "not a JSON object"),
    ] {
        let error = run(&node, body, "{}").await.unwrap_err();
        assert!(error.contains(cause), "{body}: {error}");
    }
    let reachable = "['require', 'fetch', 'process', 'std', 'os', 'setTimeout'].filter(name => name in globalThis)";
    assert_eq!(run(&node, &format!("return {{payload: {reachable}}}"), "{}").await.unwrap(), "[]");
    assert!(run(&node, "return import('os')", "{}").await.is_err());
    assert_eq!(run(&node, "return (async () => ({payload: await p}))()", "1.0").await.unwrap(), "1.0");
}

#[tokio::test]
async fn tenants_share_no_state() {
    let node = patient().start().await;
    let gateway = Receiver::ok().await;
    let script = "const priorCall = ({context}) => ({payload: (Object.prototype.seen ??= context.tenantId)})";
    register_script(&node, "p", script).await;
    let one = tenant_with_chain(&node, "one", &gateway, &["p"], "").await;
    let two = tenant_with_chain(&node, "two", &gateway, &["p"], "").await;
    for tenant in [&one, &two].repeat(4) {
        tenant.delivery_in(&tenant.publish_payload(json!(1)).await, "delivered").await;
        assert_eq!(gateway.pushes().last().unwrap().json(), tenant.id);
    }
}

#[tokio::test]
async fn more_tenants_than_the_cache_of_scripts_holds_are_all_served() {
    let node = patient().start().await;
    let gateway = Receiver::ok().await;
    let script = "const ballast = new Uint8Array(4e6), priorCall = ({context}) => ({payload: ballast.length})";
    register_script(&node, "p", script).await;
    for index in 0..6 {
        let tenant = tenant_with_chain(&node, &format!("t{index}"), &gateway, &["p"], "").await;
        tenant.post("events", vec![json!({"eventType": "a", "payload": 0}); 20].into()).await.expect(202);
    }
    assert!(gateway.wait_for(120).await.iter().all(|push| push.text() == "4000000"));
}

#[tokio::test]
async fn a_looping_script_fails_its_own_tenants_attempts_while_others_go_on() {
    let node = Node::builder().settings("plugins.timeout = '1s'").start().await;
    let gateway = Receiver::ok().await;
    register_script(&node, "p", "function priorCall({context}) { while (context.payload) try { for (;;); } catch {} }")
        .await;
    let looping = tenant_with_chain(&node, "looping", &gateway, &["p"], "1h").await;
    let healthy = tenant_with_chain(&node, "healthy", &gateway, &["p"], "0s,0s,0s").await;
    let events = vec![json!({"eventType": "a", "payload": true}); 12];
    let receipts = looping.post("events", events.into()).await.expect(202);

    healthy.delivery_in(&healthy.publish_payload(json!(false)).await, "delivered").await;
    for receipt in receipts.as_array().unwrap() {
        let delivery = looping.delivery_after(receipt["id"].as_str().unwrap(), 1).await;
        assert_has(&delivery["attempts"][0]["error"], "timed out");
    }
    looping.delivery_in(&looping.publish_payload(json!(false)).await, "delivered").await;
    assert_eq!(gateway.count(), 2);
    let at_top_level = json!({"kind": "control", "script": "for (;;); function priorCall() {}"});
    node.admin.put("plugins/q", at_top_level).await.refused(400, "timed out after 1s");
}
