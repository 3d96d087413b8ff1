use std::path::Path;

use proptest::{prelude::*, test_runner::RngSeed};
use pushcart::Config;
use serde_json::json;

use crate::{
    cli::run::{Background, Finish, assert_holds, pushcart, saved_on_windows},
    support::{Client, Database, ENCRYPTION_KEY, Node, Receiver},
};

const EXAMPLE: &str = include_str!("../../../config/pushcart.toml");

#[track_caller]
fn refusal(toml: &str) -> String {
    Config::from_toml(toml).expect_err(toml).to_string()
}

/// Starts only as far as its settings let it: it has no programs for a private cluster.
fn serve_in(folder: &Path) -> tokio::process::Command {
    let mut command = pushcart(&["serve"]);
    command.env("HOME", folder).env("PUSHCART_POSTGRES_BIN_DIR", folder).env("PUSHCART_LISTEN", "127.0.0.1:0");
    command
}

#[test]
fn the_example_is_valid_as_it_stands_and_with_every_line_uncommented() {
    Config::from_toml(EXAMPLE).unwrap();
    let example = if cfg!(all(feature = "kafka", feature = "sqs")) {
        EXAMPLE
    } else {
        EXAMPLE.split("# Needs a build").next().unwrap()
    };
    let uncommented: Vec<_> = example
        .lines()
        .map(|line| line.strip_prefix('#').filter(|rest| !rest.starts_with(' ')).unwrap_or(line))
        .collect();
    Config::from_toml(&uncommented.join("\n")).unwrap();
}

#[test]
fn an_unknown_key_is_refused_with_the_nearest_valid_one() {
    for (toml, unknown, nearest) in [
        ("lisen = 'x'", "lisen", "listen"),
        ("databaseUrl = 'x'", "databaseUrl", "database_url"),
        ("data-dir = 'x'", "data-dir", "data_dir"),
        ("encryption_key = 'x'", "encryption_key", "encryption_keys"),
        ("password = 'x'", "password", "admin.password"),
        ("retry_schedule = 'x'", "retry_schedule", "delivery.retry_schedule"),
        ("[delivery]\ntimout = '1s'", "delivery.timout", "delivery.timeout"),
        ("[plugin]\ntimeout = '1s'", "plugin.timeout", "plugins.timeout"),
        ("[delivery]\nretention = '1d'", "delivery.retention", "retention"),
        ("[admin]\nuser = 'x'", "admin.user", "admin.username"),
        ("[[source]]\nname = 'x'", "source", "sources"),
        ("log_level = 'x'", "log_level", "log.level"),
    ] {
        assert_holds(&refusal(toml), &[&format!("`{unknown}`"), &format!("valid one is `{nearest}`")]);
    }
}

#[test]
fn a_bad_value_is_refused_with_its_key_and_the_cause() {
    for (key, value, cause) in [
        ("listen", "8081", "127.0.0.1:8081"),
        ("database_url", "''", "empty"),
        ("retention", "30", "unit"),
        ("retention", "'0s'", "at least 1s"),
        ("retention", "'3M'", "months"),
        ("delivery.timeout", "'1d'", "5m"),
        ("delivery.timeout", "true", "boolean"),
        ("delivery.retry_schedule", "'15m,soon'", "step 2"),
        ("delivery.allow_networks", "['10.0.0.0/33']", "CIDR"),
        ("delivery.no_proxy", "'hooks.internal:8080'", "no port"),
        ("database_schema", "'a\"; DROP SCHEMA b'", "one name"),
        ("database_schema", "'pg_hooks'", "reserves"),
        ("database_pooler", "'transaction'", "true or false"),
        ("delivery.allow_networks", "['10.0.0.0/8@']", "apiKey"),
        ("delivery.max_in_flight", "1", "from 16"),
        ("plugins.max_failure_retry", "-1", "whole number"),
        ("admin.username", "'a:b'", "colon"),
        ("admin.password", "''", "empty"),
        ("otlp_endpoint", "'localhost:4318'", "http://"),
        ("delivery.proxy", "'https://127.0.0.1:3128'", "tunnelled"),
        ("log.level", "'inof'", "error, warn, info, debug"),
    ] {
        assert_holds(&refusal(&format!("{key} = {value}")), &[key, cause]);
    }
    assert_holds(&refusal("\n\nretention = 30d"), &["line 3", "retention", "quotes"]);
    assert_holds(&refusal("retention = “30d”"), &["line 1", "straight quotes"]);
    assert_holds(&refusal("```toml\nretention = '30d'\n```"), &["line 1", "Markdown"]);
}

#[test]
fn no_refusal_and_no_debug_output_shows_a_secret() {
    for toml in [
        "admin.password = hush",
        "admin.password = \"hush",
        "admin.pasword = 'hush'",
        "encryption_keys = ['hush']",
        "database_url = 'mysql://u:hush@127.0.0.1/d'",
        "database_url = 'postgres://u:12/hush@127.0.0.1/d'",
        "delivery.proxy = 'socks5://u:hush@127.0.0.1'",
    ] {
        assert!(!refusal(toml).contains("hush"), "{}", refusal(toml));
    }
    let config = Config::from_toml("admin.password = 'hush'\ndatabase_url = 'postgres://u:hush@127.0.0.1/d'").unwrap();
    assert!(!format!("{config:?}").contains("hush"));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_refusal_always_says_where(key in "(listen|retention|delivery|delivery\\.timeout|sources|é)", value in "\\PC{0,12}") {
        if let Err(error) = Config::from_toml(&format!("{key} = {value}")) {
            prop_assert!(error.to_string().contains(&key) || error.to_string().contains("line 1"), "{error}");
        }
    }
}

#[tokio::test]
async fn flags_beat_the_environment_which_beats_the_file_however_it_was_saved() {
    let (database, folder, receiver) = (Database::create().await, tempfile::tempdir().unwrap(), Receiver::ok().await);
    let file = folder.path().join("pushcart.toml");
    let text = format!(
        "listen = '127.0.0.2:0'\ndatabase_url = '{}'\nencryption_keys = ['{ENCRYPTION_KEY}']\n\
         [admin]\nusername = 'zoë'\npassword = 'from-file'\n[delivery]\nretry_schedule = '''\n1m\n2m\n'''\n",
        database.url
    );
    for (index, saved) in saved_on_windows(&text).into_iter().enumerate() {
        std::fs::write(&file, saved).unwrap();
        let mut serve = serve_in(folder.path());
        serve.args(["--listen", "127.0.0.1:0"]).env("PUSHCART_CONFIG", &file).envs([
            ("PUSHCART_LISTEN", "127.0.0.3:0"),
            ("PUSHCART_ADMIN__PASSWORD", "from-environment\r"),
            ("PUSHCART_DELIVERY__ALLOW_NETWORKS", "127.0.0.9/32, 127.0.0.1"),
            ("DATABASE_URL", "mysql://meant-for-another-program"),
            // Neither the client's variables nor those of Kubernetes are errors.
            ("PUSHCART_TOKEN", "t"),
            ("PUSHCART_SERVICE_HOST", "127.0.0.1"),
            ("PUSHCART_PORT", "tcp://127.0.0.1:1"),
            ("PUSHCART_PORT_8081_TCP_ADDR", "127.0.0.1"),
            ("PUSHCART_DB_SERVICE_PORT", "1"),
            ("PUSHCART_DB_PORT", "tcp://127.0.0.1:1"),
        ]);
        let mut server = Background::start(&mut serve);
        let url = server.url().await;
        assert!(url.starts_with("http://127.0.0.1:"), "{url}");
        Client::new(&url).basic("zoë", "from-file").get("tenants").await.expect(401);
        let tenant = Client::new(&url).basic("zoë", "from-environment").create_tenant(&format!("t{index}")).await;
        assert_eq!(tenant.get("retry-schedule").await.expect(200)["schedule"], "1m,2m");
        tenant.add_endpoint(json!({"url": receiver.url()})).await;
        assert_eq!(server.stop().await.out, format!("Pushcart is listening on {url}\n"));
    }
}

#[tokio::test]
async fn the_server_refuses_to_start_and_says_what_to_do() {
    let (database, folder) = (Database::create().await, tempfile::tempdir().unwrap());
    let serve = || serve_in(folder.path());
    let misspelt = serve().env("PUSHCART_ADMIN_PASSWORD", "hush").finish().await;
    assert!(!misspelt.fails(1, &["PUSHCART_ADMIN_PASSWORD", "PUSHCART_ADMIN__PASSWORD"]).err.contains("hush"));
    serve().env("PUSHCART_RETENTION", "soon").finish().await.fails(1, &["retention (from PUSHCART_RETENTION)"]);
    serve().env("PUSHCART_SOURCES__1__URL", "x").finish().await.fails(1, &["the next is 0"]);
    serve().args(["--config", "absent.toml"]).finish().await.fails(1, &["absent.toml"]);
    serve().args(["--dev", "--listen", "0.0.0.0:0"]).finish().await.fails(1, &["loopback only"]);
    let without_credentials = serve().env("DATABASE_URL", &database.url).finish().await;
    without_credentials.fails(1, &["PUSHCART_ADMIN__PASSWORD", "pushcart keygen"]);

    let latin1 = folder.path().join("latin1.toml");
    std::fs::write(&latin1, b"[admin]\npassword = 'caf\xe9'").unwrap();
    serve().arg("--config").arg(latin1).finish().await.fails(1, &["line 2 is not UTF-8"]);
    for unit in [u16::to_le_bytes, u16::to_be_bytes] {
        let (path, unmarked) = (folder.path().join("utf16.toml"), "'é' = 1".encode_utf16().flat_map(unit));
        std::fs::write(&path, unmarked.clone().collect::<Vec<_>>()).unwrap();
        serve().arg("--config").arg(&path).finish().await.fails(1, &["unknown key `é`"]);
        std::fs::write(&path, unmarked.chain([b'\n']).collect::<Vec<_>>()).unwrap();
        serve().arg("--config").arg(&path).finish().await.fails(1, &["not valid UTF-16"]);
    }

    let receiver = Receiver::ok().await;
    let occupant = receiver.address.to_string();
    assert_holds(&Node::builder().env("PUSHCART_LISTEN", &occupant).try_start().await.err().unwrap(), &[&occupant]);
}
