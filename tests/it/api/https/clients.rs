//! What browsers, programs and the command line get over HTTPS.

use reqwest::Method;
use serde_json::{Value, json};
use tokio::process::Command;

use super::{Http2, address, as_admin, new_files, start, status};
use crate::cli::run::{Background, Finish, Operator, assert_holds, pushcart};
use crate::support::{ADMIN_PASSWORD, Answer, Client, Database, ENCRYPTION_KEY, Receiver};

#[tokio::test]
async fn routes_know_their_host_scheme_and_cookies_over_http2() {
    let (node, _files) = start().await;
    let acme = node.tenant("acme").await;
    let mut client = Http2::connect(&node.url).await;
    client.url = "https://hooks.test:8443".into();

    let headers = [("authorization", &*as_admin()), ("x-killbill-createdby", "demo")];
    let created = client.send("POST", "/1.0/kb/tenants", &headers, r#"{"apiKey":"a","apiSecret":"b"}"#).await;
    let location = created.await.unwrap().headers()["location"].to_str().unwrap().to_owned();
    assert!(location.starts_with("https://hooks.test:8443/1.0/kb/tenants/"), "{location}");

    let token = acme.post("tokens", json!({"scope": "read"})).await.expect(201);
    let bearer = format!("Bearer {}", token["token"].as_str().unwrap());
    let link = client.send("POST", "/v1/tenants/acme/console-links", &[("authorization", &bearer)], "").await;
    let link: Value = serde_json::from_slice(&link.await.unwrap().body_mut().data().await.unwrap().unwrap()).unwrap();
    assert!(link["url"].as_str().unwrap().starts_with("https://hooks.test:8443/console/enter/"), "{link}");

    let form = format!("user=admin&password={ADMIN_PASSWORD}");
    let signed_in = client.send("POST", "/console/sign-in", &[], &form).await.await.unwrap();
    let cookie = signed_in.headers()["set-cookie"].to_str().unwrap();
    assert!(cookie.ends_with("; Secure"), "{cookie}");
    let from = |origin| [("cookie", "a=1"), ("cookie", cookie.split(';').next().unwrap()), ("origin", origin)];
    for (origin, expected) in [("https://other.test:8443", 403), ("https://hooks.test:8443", 201)] {
        assert_eq!(status(client.send("POST", "/console/tenants", &from(origin), "apiKey=new").await).await, expected);
    }
}

#[tokio::test]
async fn large_bodies_pass_both_ways_in_both_protocols() {
    let (node, files) = start().await;
    let (acme, receiver) = (node.tenant("acme").await, Receiver::ok().await);
    acme.add_endpoint(json!({"url": receiver.url()})).await;
    let payload = json!({"text": "a".repeat(900_000)});
    std::fs::write(files.path().join("event"), json!({"eventType": "a.b", "payload": payload}).to_string()).unwrap();

    for (count, protocol) in [(1, "--http1.1"), (2, "--http2")] {
        let curl = async |path: &str, flags: &[&str]| {
            let mut curl = Command::new("curl");
            curl.args(["-q", "-fsS", "--noproxy", "*", "--cacert", "ca.pem", "-u", "acme:acme-secret", protocol]);
            curl.args(flags)
                .arg(format!("{}/v1/tenants/acme/{path}", node.url))
                .current_dir(&files)
                .finish()
                .await
                .json()
        };
        let published = curl("events", &["--json", "@event"]).await;
        assert!(receiver.wait_for(count).await[count - 1].json() == payload);
        assert!(curl(&format!("events/{}", published["id"].as_str().unwrap()), &[]).await["payload"] == payload);
    }
}

#[tokio::test]
async fn a_client_that_is_still_sending_sees_its_refusal() {
    let (node, files) = start().await;
    std::fs::write(files.path().join("body"), " ".repeat(1_000_000)).unwrap();
    for protocol in ["--http1.1", "--http2"] {
        let mut curl = Command::new("curl");
        curl.args(["-q", "-sS", "--noproxy", "*", "--cacert", "ca.pem", "-H", "Expect:", "--json", "@body", protocol]);
        let answer = curl.arg(format!("{}/v1/tenants", node.url)).current_dir(&files).finish().await.json();
        assert_eq!(answer["status"], 401);
    }
}

#[tokio::test]
async fn plain_http_is_told_to_use_https() {
    let (node, _files) = start().await;
    let plain = Client::new(&format!("http://{}", address(&node.url)));
    Answer::of(plain.request(Method::POST, "tenants").body("a".repeat(100_000))).await.refused(400, "use https://");
    pushcart(&["tenants", "list", "-u", "a:b", "--url", &plain.base]).finish().await.fails(1, &["use https://"]);
}

#[tokio::test]
async fn the_command_line_trusts_a_private_ca_only_when_it_is_given() {
    let ((node, files), other) = (start().await, new_files());
    node.tenant("acme").await;
    let (admin, ca) = (Operator::admin(&node), files.path().join("ca.pem"));
    let list = || admin.command(&["tenants", "list"]);

    assert_holds(&list().arg("--cacert").arg(&ca).finish().await.ok(), &["acme"]);
    assert_holds(&list().env("PUSHCART_CACERT", &ca).finish().await.ok(), &["acme"]);
    admin.command(&["health"]).env("PUSHCART_CACERT", &ca).finish().await.ok();
    // It is no unknown setting to a server that has it in its environment.
    node.recipe().env("PUSHCART_CACERT", ca.to_str().unwrap()).start().await;

    list().env("PUSHCART_CACERT", "").finish().await.fails(3, &["certificate verify failed", "needs --cacert"]);
    list().arg("--cacert").arg(other.path().join("ca.pem")).finish().await.fails(3, &["certificate verify failed"]);
    list().arg("--cacert").arg(files.path().join("key.pem")).finish().await.fails(2, &["key.pem must hold"]);
    admin.run(&["health"]).await.fails(1, &["certificate verify failed"]);
}

#[tokio::test]
async fn the_lines_that_development_mode_prints_work() {
    let (database, files) = (Database::create().await, new_files());
    let mut serve = pushcart(&["serve", "--dev", "--listen", "127.0.0.1:0", "--database-url", &database.url]);
    serve.current_dir(&files).env("PUSHCART_DATA_DIR", files.path()).env("PUSHCART_ENCRYPTION_KEYS", ENCRYPTION_KEY);
    serve.env("PUSHCART_TLS__CERT_FILE", "cert.pem").env("PUSHCART_TLS__KEY_FILE", "key.pem");
    let mut server = Background::start(serve.env("PUSHCART_PUBLIC_URL", "https://hooks.test/webhooks/"));

    let publish = server.line_with("/v1/tenants/bob/events").await;
    assert!(Command::new("sh").args(["-c", &publish]).env("no_proxy", "*").finish().await.json()["id"].is_string());
    assert_holds(&server.stop().await.out, &["on https://127.0.0.1:", "https://hooks.test/webhooks/console"]);
}
