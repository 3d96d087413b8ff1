use reqwest::Method;
use serde_json::json;

use super::*;
use crate::{api::column, support::Receiver};

#[tokio::test]
async fn each_route_writes_reads_and_deletes_its_key() {
    let node = Node::start().await;
    let acme = node.tenant("acme").await;
    let kb = KillBill(&node, &acme);
    let receiver = Receiver::ok().await;
    let url = format!("{}?token=abc", receiver.url());

    for (path, key, value) in [
        (CALLBACK, "PUSH_NOTIFICATION_CB", url.as_str()),
        (CONFIG, "PER_TENANT_CONFIG", "{ \"a\" : \"é\" }\n"),
        ("/uploadPluginConfig/tax/eu", "PLUGIN_CONFIG_tax/eu", "a=1\r\nb=\0\r\n"),
        ("/userKeyValue/my%20key", "my key", ""),
    ] {
        let empty = format!(r#"{{"key":"{key}","values":[],"auditLogs":[]}}"#);
        assert_eq!(kb.get(path).await.text, empty);
        let written = if path == CALLBACK { kb.register(value).await } else { kb.upload(path, value.to_owned()).await };
        assert_created(&written, &format!("{}{BASE}{path}", node.url));
        assert_eq!(kb.get(path).await.text, json!({"key": key, "values": [value], "auditLogs": []}).to_string());

        for method in [Method::POST, Method::DELETE] {
            let unsigned = Answer::of(kb.unsigned(method, path)).await;
            assert_exception(unsigned, 400, None, "Header X-Killbill-CreatedBy needs to be set");
        }
        for _also_when_absent in 0..2 {
            let deleted = kb.delete(path).await;
            assert_eq!(deleted.status, 204);
            assert_eq!(deleted.headers["content-type"], "application/json");
        }
        assert_eq!(kb.get(path).await.text, empty);
    }
}

#[tokio::test]
async fn location_follows_the_way_that_the_request_came() {
    let node = Node::start().await;
    let acme = node.tenant("acme").await;
    let request = KillBill(&node, &acme).request(Method::POST, "/userKeyValue/k?ignored=1");
    let answer = Answer::of(request.header("host", "hooks.example.com").header("x-forwarded-proto", "https")).await;
    assert_created(&answer, "https://hooks.example.com/1.0/kb/tenants/userKeyValue/k");
}

#[tokio::test]
async fn system_keys_replace_user_keys_append_and_search_finds_both() {
    let node = Node::start().await;
    let acme = node.tenant("acme").await;
    let kb = KillBill(&node, &acme);
    for key in ["note", "CATALOG", "CATALOG_TRANSLATION_fr", "PER_TENANT_CONFIG_x", "PLUGIN_CONFIG_p"] {
        for value in ["b", "a", "b"] {
            kb.upload(&format!("/userKeyValue/{key}"), value).await.expect(201);
        }
        let expected = if matches!(key, "note" | "CATALOG") { vec!["b", "a", "b"] } else { vec!["b"] };
        assert_eq!(kb.values(&format!("/userKeyValue/{key}")).await, expected, "{key}");
    }
    let receiver = Receiver::ok().await;
    kb.upload("/userKeyValue/PUSH_NOTIFICATION_CB", format!("{}\r\n", receiver.url())).await.expect(201);
    assert_eq!(kb.values(CALLBACK).await, [receiver.url()]);

    let keys = async |prefix: &str| {
        column(&json!({"data": kb.get(&format!("{CONFIG}/{prefix}/search")).await.expect(200)}), "key")
    };
    assert_eq!(keys("P").await, ["PER_TENANT_CONFIG_x", "PLUGIN_CONFIG_p", "PUSH_NOTIFICATION_CB"]);
    assert_eq!(keys("n_t").await, ["note"]);
    assert_eq!(keys("%25_fr").await, ["CATALOG_TRANSLATION_fr"]);
    assert!(keys("a/b").await.is_empty());
    assert!(keys("P%5C").await.is_empty());
    assert_eq!(
        kb.get(&format!("{CONFIG}/no/search")).await.text,
        r#"[{"key":"note","values":["b","a","b"],"auditLogs":[]}]"#
    );
}

#[tokio::test]
async fn both_apis_show_one_schedule() {
    let node = Node::start().await;
    let acme = node.tenant("acme").await;
    let kb = KillBill(&node, &acme);
    let schedule = async || acme.get("retry-schedule").await.expect(200);
    let servers = json!({"schedule": "15m,30m,2h,12h,1d", "source": "server"});

    kb.upload(CONFIG, json!({"z": "kept", RETRIES: "90 min, 2h", "a": 1}).to_string()).await.expect(201);
    assert_eq!(schedule().await, json!({"schedule": "1h30m,2h", "source": "tenant"}));
    acme.set_schedule("5s").await;
    assert_eq!(kb.values(CONFIG).await, [json!({"z": "kept", RETRIES: "5s", "a": 1}).to_string()]);
    acme.delete("retry-schedule").await.expect(204);
    assert_eq!(kb.values(CONFIG).await, [r#"{"z":"kept","a":1}"#]);
    assert_eq!(schedule().await, servers);

    acme.set_schedule("").await;
    assert_eq!(schedule().await, json!({"schedule": "", "source": "tenant"}));
    kb.upload(CONFIG, "{}").await.expect(201);
    assert_eq!(schedule().await, servers);
    acme.set_schedule("5s").await;
    kb.delete(CONFIG).await.expect(204);
    assert_eq!(schedule().await, servers);
}

#[tokio::test]
async fn a_bad_value_is_refused_by_either_route_and_the_old_one_stays() {
    let node = Node::builder().settings("delivery.allow_networks = ['127.0.0.1/32']").start().await;
    let acme = node.tenant("acme").await;
    let kb = KillBill(&node, &acme);
    let receiver = Receiver::ok().await;
    let forbidden = Receiver::on("127.0.0.2:0", |_| crate::support::Reply::status(200)).await;
    kb.register(&receiver.url()).await.expect(201);
    acme.set_schedule("5s").await;

    for (url, cause) in [
        ("", "url"),
        ("not a url", "url"),
        ("handler:audit", "url"),
        (&forbidden.url(), "delivery.allow_networks"),
        (&format!("{}/{}", receiver.url(), "a".repeat(2048)), "2048"),
    ] {
        assert_illegal(kb.register(url).await, 400, cause);
        assert_illegal(kb.upload("/userKeyValue/PUSH_NOTIFICATION_CB", url.to_owned()).await, 400, cause);
    }
    assert_illegal(Answer::of(kb.request(Method::POST, CALLBACK)).await, 400, "cb");
    for (config, cause) in [
        (String::new(), "JSON object"),
        ("a=b".to_owned(), "JSON object"),
        ("[]".to_owned(), "JSON object"),
        (json!({"nested": {}}).to_string(), "nested"),
        (json!({RETRIES: 15}).to_string(), RETRIES),
        (json!({RETRIES: "15M"}).to_string(), "15M"),
        (json!({RETRIES: "9999999999999d"}).to_string(), "365"),
    ] {
        for path in [CONFIG, "/userKeyValue/PER_TENANT_CONFIG"] {
            assert_illegal(kb.upload(path, config.clone()).await, 400, cause);
        }
    }
    assert_illegal(kb.upload("/userKeyValue/k", vec![0xE9]).await, 400, "UTF-8");
    assert_illegal(kb.upload("/userKeyValue/k", "a".repeat((1 << 20) + 1)).await, 413, "1 MiB");
    assert_illegal(kb.upload("/userKeyValue/k%00", "v").await, 400, "NUL");
    assert_illegal(kb.upload(&format!("/userKeyValue/{}", "k".repeat(256)), "v").await, 400, "255");
    assert_illegal(Answer::of(kb.request(Method::POST, CONFIG).json(&json!({}))).await, 415, "text/plain");

    assert_eq!(kb.values(CALLBACK).await, [receiver.url()]);
    assert_eq!(acme.get("retry-schedule").await.expect(200)["schedule"], "5s");
    assert_eq!(forbidden.count(), 0);
}

#[tokio::test]
async fn text_is_read_in_the_encoding_that_it_was_saved_in() {
    let node = Node::start().await;
    let acme = node.tenant("acme").await;
    let kb = KillBill(&node, &acme);
    let config = format!("{{\r\n  \"{RETRIES}\": \"1m,\\r\\n2m\\r\\n\"\r\n}}\r\n");
    kb.upload(CONFIG, format!("\u{feff}{config}")).await.expect(201);
    assert_eq!(kb.values(CONFIG).await, [config]);
    assert_eq!(acme.get("retry-schedule").await.expect(200)["schedule"], "1m,2m");

    let latin = kb.request(Method::POST, "/userKeyValue/k").header("content-type", "text/plain; charset=ISO-8859-1");
    Answer::of(latin.body(vec![0xE9])).await.expect(201);
    assert_eq!(kb.values("/userKeyValue/k").await, ["é"]);
}

#[tokio::test]
async fn the_audit_headers_are_stored_with_the_change() {
    let node = Node::start().await;
    let acme = node.tenant("acme").await;
    let request = KillBill(&node, &acme)
        .unsigned(Method::POST, "/userKeyValue/k")
        .header("X-Killbill-Encoding", "base64")
        .header("X-Killbill-CreatedBy", "YsO8cm8=")
        .header("X-Killbill-Reason", "not Base64!")
        .header("X-Killbill-Comment", "dHdvCmxpbmVz");
    Answer::of(request).await.expect(201);

    let entry = &acme.get("audit").await.expect(200)["data"][0];
    let shown = ["actor", "action", "object", "createdBy", "reason", "comment"].map(|member| entry[member].clone());
    assert_eq!(shown, ["admin", "value.set", "k", "büro", "not Base64!", "two\nlines"]);
}
