//! config/nginx.conf in a real nginx: TLS, and the path `/webhooks/`.

use std::{fs, path::Path, process::Command};

use serde_json::json;

use super::{browser::run, scene::Scene};
use crate::api::killbill::KillBill;
use crate::cli::run::{Finish, assert_holds, pushcart};
use crate::support::process::{Process, program, write_certificates};
use crate::support::{ADMIN_PASSWORD, Client, Node, free_port, until};

const AROUND_IT: &str = "daemon off; master_process off; pid nginx.pid; events {}
    http { access_log access.log; error_log error.log; client_body_temp_path body; proxy_temp_path proxy; fastcgi_temp_path fastcgi;
           uwsgi_temp_path uwsgi; scgi_temp_path scgi; include pushcart.conf; }";

async fn start_nginx(folder: &Path, port: u16, node: &Node) -> Process {
    write_certificates(folder);
    let shipped = include_str!("../../../config/nginx.conf")
        .replace("127.0.0.1:8081", node.url.strip_prefix("http://").unwrap())
        .replace("listen 443", &format!("listen 127.0.0.1:{port}"))
        .replace("/etc/ssl/example.com", folder.to_str().unwrap());
    fs::write(folder.join("pushcart.conf"), shipped).unwrap();
    fs::write(folder.join("nginx.conf"), AROUND_IT).unwrap();
    let mut nginx = Command::new(program("nginx", &["/usr/sbin"]));
    Process::start(nginx.args(["-e", "stderr", "-c", "nginx.conf", "-p"]).arg(folder), folder, port).await
}

#[tokio::test]
async fn the_console_and_the_api_reference_work_in_a_browser() {
    let (scene, folder, port) = (Scene::new().await, tempfile::tempdir().unwrap(), free_port());
    let url = format!("https://127.0.0.1:{port}/webhooks");
    let node = scene.node.recipe().settings(&format!("public_url = '{url}/'")).start().await;
    let _nginx = start_nginx(folder.path(), port, &node).await;
    let shop = Client::new(&url).basic("admin", ADMIN_PASSWORD).create_tenant("shop").await;
    let link = shop.bearer(&shop.token("manage").await.1).post("console-links", json!({})).await.expect(201);
    let pages = [scene.server_pages(), scene.reading_pages(), scene.managing_pages()].concat();

    let given = json!({"url": url, "user": "admin", "password": ADMIN_PASSWORD, "pages": pages, "link": link["url"]});
    run("proxied.js", given).await;

    node.admin.get("tenants/added").await.expect(200);
    assert_eq!(shop.get("retry-schedule").await.expect(200)["schedule"], "30m,1h30m");
}

#[tokio::test]
async fn the_command_line_and_both_apis_work() {
    let (folder, port) = (tempfile::tempdir().unwrap(), free_port());
    let url = format!("https://127.0.0.1:{port}/webhooks");
    let mut node = Node::builder().settings(&format!("public_url = '{url}'")).start().await;
    let _nginx = start_nginx(folder.path(), port, &node).await;
    let tenant = node.tenant("a/b c").await;

    for url in [url.clone(), format!("{url}/")] {
        let command = |arguments: &[&str]| {
            let mut command = pushcart(arguments);
            command.env("PUSHCART_URL", &url).env("PUSHCART_CACERT", folder.path().join("ca.pem"));
            command.env("PUSHCART_USER", format!("{}:{}", tenant.api_key, tenant.secret));
            command
        };
        command(&["health"]).finish().await.ok();
        // More than nginx takes by default.
        let event = json!({"eventType": "large.one", "payload": {"text": "a".repeat(600_000)}});
        command(&["publish"]).finish_reading(json!([event, event]).to_string().as_bytes()).await.ok();
        assert_holds(&command(&["events", "list"]).finish().await.ok(), &["large.one"]);
    }

    node.admin.base = url.clone();
    let created = KillBill(&node, &tenant).upload("/userKeyValue/k", "value").await;
    assert_eq!(created.headers["location"], format!("{url}/1.0/kb/tenants/userKeyValue/k"));
}

#[tokio::test]
async fn paths_with_secrets_stay_out_of_both_logs() {
    let (folder, port, mut node) = (tempfile::tempdir().unwrap(), free_port(), Node::start().await);
    let _nginx = start_nginx(folder.path(), port, &node).await;
    let client = Client::new(&format!("https://127.0.0.1:{port}/webhooks"));
    client.post("relay/pct_hush", json!({})).await.expect(401);
    node.stop().await;
    for path in ["relay/pct_hush", "/console/enter/hush", "tenants"] {
        assert_eq!(client.get(path).await.status, 502);
    }
    for name in ["access.log", "error.log"] {
        let read = || fs::read_to_string(folder.path().join(name)).unwrap();
        until("nginx has logged the last request", async || read().contains("/v1/tenants")).await;
        assert!(!read().contains("hush"), "{}", read());
    }
}
