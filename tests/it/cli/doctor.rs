//! The commands that work from the server's own settings: doctor, health and reencrypt.

use serde_json::{Value, json};

use super::run::{Finish, Ran, assert_holds, pushcart};
use crate::support::{Database, ENCRYPTION_KEY, Link, Node, Receiver};

const OTHER_KEY: &str = "/////////////////////////////////////////wA=";

async fn with_settings_of(node: &Node, command: &str, variables: &[(&str, &str)]) -> Ran {
    pushcart(&[command, "--json", "--config"]).arg(node.config_file()).envs(variables.to_vec()).finish().await
}

#[track_caller]
fn assert_finding(ran: &Ran, check: &str, verdict: &str, parts: &[&str]) {
    let findings: Vec<Value> = serde_json::from_str(&ran.out).unwrap_or_else(|_| panic!("{ran:?}"));
    let found = findings.iter().find(|finding| finding["check"] == check && finding["verdict"] == verdict);
    assert_holds(
        found.unwrap_or_else(|| panic!("no {verdict} on {check}: {ran:?}"))["detail"].as_str().unwrap(),
        parts,
    );
    assert_eq!(ran.code, Some((verdict == "fault").into()), "{ran:?}");
}

#[tokio::test]
async fn doctor_passes_a_sound_server_and_names_each_fault_with_its_remedy() {
    let (node, stranger) = (Node::start().await, Receiver::answering(&[404]).await);
    let doctor = async |variables: &[(&str, &str)]| with_settings_of(&node, "doctor", variables).await;

    let sound = doctor(&[("PUSHCART_LISTEN", node.url.trim_start_matches("http://"))]).await;
    assert_finding(&sound, "listen", "ok", &["is ready"]);
    assert_finding(&sound, "keys", "ok", &["fits"]);
    assert_finding(&sound, "durability", "warning", &["fsync = on"]);

    assert_finding(&doctor(&[("PUSHCART_RETENTON", "1d")]).await, "settings", "fault", &["PUSHCART_RETENTION"]);
    assert_finding(
        &doctor(&[("PUSHCART_LISTEN", &stranger.address.to_string())]).await,
        "listen",
        "fault",
        &["another"],
    );
    assert_finding(&doctor(&[("PUSHCART_ENCRYPTION_KEYS", OTHER_KEY)]).await, "keys", "fault", &["Put that key back"]);
    assert_finding(&doctor(&[("PUSHCART_ENCRYPTION_KEYS", "")]).await, "database", "fault", &["pushcart keygen"]);

    let missing = node.database.url.replace("postgres@", "postgres:hush@") + "_missing";
    let ran = doctor(&[("PUSHCART_DATABASE_URL", &missing)]).await;
    assert_finding(&ran, "database", "fault", &["does not exist", "database_url"]);
    assert!(!format!("{ran:?}").contains("hush"));

    let source = |url| {
        [
            ("PUSHCART_SOURCES__0__NAME", "shop"),
            ("PUSHCART_SOURCES__0__KIND", "outbox"),
            ("PUSHCART_SOURCES__0__URL", url),
        ]
    };
    let shop = Database::create().await;
    assert_finding(&doctor(&source(&shop.url)).await, "source shop", "fault", &["pushcart_outbox"]);
    shop.execute("CREATE TABLE pushcart_outbox (id bigserial PRIMARY KEY, event text NOT NULL)").await;
    assert_finding(&doctor(&source(&shop.url)).await, "source shop", "ok", &[]);
}

#[tokio::test]
async fn doctor_changes_nothing() {
    let (database, folder) = (Database::create().await, tempfile::tempdir().unwrap());
    let doctor = || {
        let mut command = pushcart(&["doctor", "--json", "--data-dir"]);
        command.arg(folder.path().join("data")).env("PUSHCART_LISTEN", "127.0.0.1:0");
        command.env("PUSHCART_ADMIN__PASSWORD", "p").env("PUSHCART_ENCRYPTION_KEYS", ENCRYPTION_KEY);
        command
    };
    assert_finding(&doctor().finish().await, "database", "ok", &["the first start will create"]);
    let without_programs = doctor().env("PUSHCART_POSTGRES_BIN_DIR", folder.path()).finish().await;
    assert_finding(&without_programs, "database", "fault", &["apt-get install postgresql"]);
    assert!(!folder.path().join("data").exists());

    assert_finding(&doctor().env("DATABASE_URL", &database.url).finish().await, "migrations", "ok", &["to apply"]);
    assert_eq!(database.count("SELECT count(*) FROM pg_tables WHERE schemaname = 'public'").await, 0);
    database.execute(&format!("ALTER DATABASE {} SET default_transaction_read_only = on", database.name)).await;
    assert_finding(&doctor().env("DATABASE_URL", &database.url).finish().await, "database", "fault", &["primary"]);
}

#[tokio::test]
async fn health_follows_readiness() {
    let database = Database::create().await;
    let link = Link::to(database.port).await;
    let mut node = Node::builder().database(&database.by_port(link.port)).start().await;
    let port = node.url.rsplit(':').next().unwrap().to_owned();
    let health = async |flags: &[&str]| {
        pushcart(&["health"]).args(flags).env("PUSHCART_LISTEN", format!("0.0.0.0:{port}")).finish().await
    };
    assert_eq!(health(&[]).await.ok(), "ready\n");
    link.cut();
    node.wait_until_ready(false).await;
    health(&[]).await.fails(1, &["503"]);
    assert_eq!(health(&["--live"]).await.ok(), "alive\n");
    node.kill().await;
    health(&["--url", &node.url]).await.fails(1, &["no answer"]);
}

#[tokio::test]
async fn after_reencrypt_the_old_key_can_go() {
    let (mut node, receiver) = (Node::start().await, Receiver::ok().await);
    let tenant = node.tenant("acme").await;
    let endpoint = tenant.post("endpoints", json!({"url": receiver.url()})).await.expect(201);
    node.stop().await;
    let new_key_alone = node.recipe().env("PUSHCART_ENCRYPTION_KEYS", OTHER_KEY);
    assert_holds(&new_key_alone.clone().try_start().await.err().unwrap(), &["encryption_keys", "do not fit"]);

    let both = format!("{OTHER_KEY},{ENCRYPTION_KEY}");
    assert_eq!(with_settings_of(&node, "reencrypt", &[("PUSHCART_ENCRYPTION_KEYS", &both)]).await.json()["count"], 1);
    let node = new_key_alone.start().await;
    tenant.on(&node).publish_payload(json!(1)).await;
    assert!(receiver.wait_for(1).await[0].is_signed_with(endpoint["secret"].as_str().unwrap()));

    let elsewhere = tempfile::tempdir().unwrap();
    pushcart(&["reencrypt", "--data-dir"]).arg(elsewhere.path()).finish().await.fails(1, &["holds no data"]);
    let empty = Database::create().await;
    with_settings_of(&node, "reencrypt", &[("PUSHCART_DATABASE_URL", &empty.url)]).await.fails(1, &["holds no data"]);
}
