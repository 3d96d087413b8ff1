//! What Kill Bill's official clients, and its guide, send.

use std::process::Stdio;

use nix::{
    sys::signal::{Signal, kill},
    unistd::Pid,
};
use reqwest::Method;
use tokio::{
    io::{AsyncBufReadExt, BufReader},
    process::Command,
};

use super::*;
use crate::support::{ADMIN_PASSWORD, Database, ENCRYPTION_KEY, PATIENCE, Receiver, pushcart_command};

async fn output_of(command: &mut Command) -> String {
    let running = command.env_clear().env("PATH", std::env::var_os("PATH").unwrap()).kill_on_drop(true).output();
    let output = tokio::time::timeout(PATIENCE, running).await.unwrap().expect("run scripts/setup");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[tokio::test]
async fn the_official_javascript_client_works() {
    let node = Node::start().await;
    let receiver = Receiver::ok().await;
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/tools/killbill/tenant-api.js");
    let callback = format!("{}?a=1&b=c+d", receiver.url());
    output_of(Command::new("node").args([script, &node.url, ADMIN_PASSWORD, &callback])).await;

    let push = receiver.wait_for(1).await.remove(0);
    assert_eq!(push.path, "/hook?a=1&b=c+d");
}

/// How a client differs from the others: the query that creates a tenant, and the type and body of its other calls.
struct Shapes {
    create: &'static str,
    register: &'static str,
    get: Option<&'static str>,
    delete_json: &'static str,
    delete_text: (&'static str, &'static str),
}

async fn replay(shapes: Shapes) {
    let node = Node::start().await;
    let receiver = Receiver::ok().await;
    let call = async |method: Method, path: &str, content_type: Option<&str>, body: &str| {
        let mut request = node
            .admin
            .request(method, path)
            .header("X-Killbill-ApiKey", "acme")
            .header("X-Killbill-ApiSecret", "acme-secret")
            .header("X-Killbill-CreatedBy", "client")
            .header("accept", "application/json");
        if let Some(content_type) = content_type {
            request = request.header("content-type", content_type);
        }
        let answer = Answer::of(request.body(body.to_owned())).await;
        assert_eq!(answer.headers["content-type"], "application/json", "{path}: {}", answer.text);
        answer
    };
    let json = Some("application/json");

    assert_eq!(call(Method::GET, &format!("{BASE}/?apiKey=acme"), shapes.get, "").await.status, 404);
    let tenant = r#"{"apiKey":"acme","apiSecret":"acme-secret"}"#;
    let created = call(Method::POST, &format!("{BASE}?{}", shapes.create), json, tenant).await;
    let location = created.headers["location"].to_str().unwrap().strip_prefix(&node.url).unwrap();
    assert_eq!(call(Method::GET, location, shapes.get, "").await.expect(200)["apiKey"], "acme");

    let cb: String = url::form_urlencoded::byte_serialize(receiver.url().as_bytes()).collect();
    call(Method::POST, &format!("{BASE}{CALLBACK}?cb={cb}"), json, shapes.register).await.expect(201);
    receiver.wait_for(1).await;

    for (path, value, (delete_type, delete_body)) in [
        (CONFIG, r#"{"a":"b"}"#, ("application/json", shapes.delete_json)),
        ("/uploadPluginConfig/tax", "rate=5", shapes.delete_text),
        ("/userKeyValue/note", "hello", shapes.delete_text),
        (CALLBACK, &receiver.url(), ("application/json", shapes.delete_json)),
    ] {
        let url = format!("{BASE}{path}");
        if path != CALLBACK {
            call(Method::POST, &url, Some("text/plain"), value).await.expect(201);
        }
        assert_eq!(call(Method::GET, &url, shapes.get, "").await.expect(200)["values"], json!([value]));
        call(Method::DELETE, &url, Some(delete_type), delete_body).await.expect(204);
        assert_eq!(call(Method::GET, &url, shapes.get, "").await.expect(200)["values"], json!([]));
    }
}

#[tokio::test]
async fn the_ruby_clients_requests_work() {
    let delete_text = ("text/plain", "{}");
    replay(Shapes { create: "useGlobalDefault=true", register: "{}", get: None, delete_json: "{}", delete_text }).await;
}

#[tokio::test]
async fn the_python_clients_requests_work() {
    let (get, delete_text) = (Some("application/json"), ("application/json", ""));
    replay(Shapes { create: "useGlobalDefault=False", register: "", get, delete_json: "", delete_text }).await;
}

/// As the guide has it, but for the two ports.
#[tokio::test]
async fn the_guides_curl_line_works_against_dev() {
    let (database, folder) = (Database::create().await, tempfile::tempdir().unwrap());
    let mut server = pushcart_command()
        .args(["serve", "--dev", "--listen", "127.0.0.1:0", "--database-url", &database.url, "--data-dir"])
        .arg(folder.path())
        .env("PUSHCART_ENCRYPTION_KEYS", ENCRYPTION_KEY)
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    let mut lines = BufReader::new(server.stdout.take().unwrap()).lines();
    let line = tokio::time::timeout(PATIENCE, lines.next_line()).await.unwrap().unwrap().expect("the server starts");
    let url = line.strip_prefix("Pushcart is listening on ").unwrap();
    let receiver = Receiver::ok().await;
    let port = receiver.address.port();

    let guide = format!(
        r#"curl -s -i -X POST -u admin:password -H 'X-Killbill-ApiKey: bob' -H 'X-Killbill-ApiSecret: lazar' \
             -H 'Content-Type: application/json' -H 'X-Killbill-CreatedBy: demo' \
             '{url}/1.0/kb/tenants/registerNotificationCallback?cb=http://localhost:{port}/callback'"#
    );
    let answer = output_of(Command::new("sh").args(["-c", &guide])).await;
    assert!(answer.starts_with("HTTP/1.1 201 Created"), "{answer}");
    let push = receiver.wait_for(1).await.remove(0);
    assert_eq!(push.path, "/callback");
    assert_eq!(push.json()["eventType"], "TENANT_CONFIG_CHANGE");

    kill(Pid::from_raw(server.id().unwrap().try_into().unwrap()), Signal::SIGTERM).unwrap();
    assert!(server.wait().await.unwrap().success());
}

#[tokio::test]
async fn the_java_client_gets_no_member_that_its_older_versions_throw_on() {
    let node = Node::start().await;
    let tenant = node.tenant("acme").await;
    let request = KillBill(&node, &tenant).request(Method::GET, CALLBACK);
    let answer = Answer::of(request.header("user-agent", "KillBill-JavaClient/1.0")).await;
    assert_eq!(answer.text, r#"{"key":"PUSH_NOTIFICATION_CB","values":[]}"#);
}

#[tokio::test]
async fn a_client_may_register_a_callback_before_its_followed_tenant_is_taken_in() {
    let tables = crate::sources::servers::KillBill::on_postgres(None).await;
    let source = format!("name = 'kb'\nkind = 'killbill'\nurl = '{}'\nfollow = true\nhash_iterations = 1", tables.url);
    let node = Node::builder().settings(&format!("[[sources]]\n{source}")).start().await;
    let (receiver, mut owner) = (Receiver::ok().await, tables.session().await);
    let register = |api_key| {
        let request = node.admin.request(Method::POST, &format!("{BASE}{CALLBACK}")).query(&[("cb", receiver.url())]);
        let request = request.header("X-Killbill-ApiKey", api_key).header("X-Killbill-ApiSecret", "secret");
        Answer::of(request.header("X-Killbill-CreatedBy", "client"))
    };
    let insert = "INSERT INTO tenants VALUES (1, gen_random_uuid(), NULL, 'new',
                      encode(sha512('saltsecret'), 'base64'), encode('salt', 'base64'));
                  UPDATE tenants SET api_secret = replace(api_secret, E'\\n', '')";

    let (new, unknown, ()) = tokio::join!(register("new"), register("unknown"), owner.execute(insert));
    new.expect(201);
    assert_unauthorized(unknown);
}
