//! Commands that need no server.

use base64::{Engine, prelude::BASE64_STANDARD};
use serde_json::json;

use super::run::{Finish, assert_holds, pushcart};

#[tokio::test]
async fn keygen_prints_a_new_key_that_the_settings_take() {
    let (first, second) = (pushcart(&["keygen"]).finish().await.ok(), pushcart(&["keygen"]).finish().await.ok());
    assert_ne!(first, second);
    assert_eq!(BASE64_STANDARD.decode(first.trim()).unwrap().len(), 32);
    pushcart::Config::from_toml(&format!("encryption_keys = [{:?}]", first.trim())).unwrap();
}

#[tokio::test]
async fn explain_gives_the_time_of_each_attempt() {
    let explain = ["schedule", "explain", "15m,", "90 min,1d", "--from", "2030-01-31T23:00:00+01:00"];
    assert_eq!(
        pushcart(&explain).arg("--json").finish().await.json(),
        json!({"schedule": "15m,1h30m,1d", "attempts": [
            {"attempt": 1, "delay": null, "elapsed": "0s", "at": "2030-01-31T22:00:00Z"},
            {"attempt": 2, "delay": "15m", "elapsed": "15m", "at": "2030-01-31T22:15:00Z"},
            {"attempt": 3, "delay": "1h30m", "elapsed": "1h45m", "at": "2030-01-31T23:45:00Z"},
            {"attempt": 4, "delay": "1d", "elapsed": "1d1h45m", "at": "2030-02-01T23:45:00Z"},
        ]})
    );
    assert_holds(&pushcart(&explain).finish().await.ok(), &["2030-02-01T23:45:00Z", "At most 4 attempts"]);
    assert_holds(&pushcart(&["schedule", "explain", ""]).finish().await.ok(), &["no retries"]);
    pushcart(&["schedule", "explain", "15m,30"]).finish().await.fails(1, &["step 2", "unit"]);
}

/// Generating them also makes the parser check every command's definition.
#[tokio::test]
async fn completions_cover_subcommands_and_flags() {
    for shell in ["bash", "zsh", "fish"] {
        assert_holds(&pushcart(&["completions", shell]).finish().await.ok(), &["rotate-secret", "from-line"]);
    }
    let script = pushcart(&["completions", "bash"]).finish().await.ok();
    tokio::process::Command::new("bash").arg("-n").finish_reading(script.as_bytes()).await.ok();
}

#[tokio::test]
async fn help_shows_no_secret_from_the_environment() {
    for command in ["publish", "listen"] {
        let secrets = ["PUSHCART_USER", "PUSHCART_TOKEN", "PUSHCART_WEBHOOK_SECRET"].map(|name| (name, "a:hush"));
        let help = pushcart(&[command, "--help"]).envs(secrets).finish().await.ok();
        assert!(help.contains("PUSHCART_") && !help.contains("hush"), "{help}");
    }
}

#[tokio::test]
async fn a_closed_output_is_no_crash() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let status = pushcart(&["completions", "zsh"]).stdout(writer).status().await.unwrap();
    assert_eq!(status.code(), Some(0));
}
