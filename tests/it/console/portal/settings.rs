//! The settings, as people type them.

use pushcart::Config;
use serde_json::json;

use super::link;
use crate::console::{Visitor, header};
use crate::support::Node;

#[test]
fn a_bad_value_is_refused_with_its_cause() {
    let folder = tempfile::tempdir().unwrap();
    let logo = |name: &str, content: &[u8]| {
        std::fs::write(folder.path().join(name), content).unwrap();
        format!("console.brand.logo_file = '{}/{name}'", folder.path().display())
    };
    for (toml, cause) in [
        ("console.embed_origins = ['https://App.example/settings']".into(), "give https://app.example"),
        ("console.embed_origins = ['app.example']".into(), "not an origin with http:// or https://"),
        ("console.embed_origins = ['localhost:3000']".into(), "not an origin with http:// or https://"),
        ("console.embed_origins = ['https://a.example;sandbox']".into(), "not an origin"),
        ("console.embed_origins = 'https://a.example https://b.example'".into(), "commas"),
        ("console.embed_origins = ['https://*.example']".into(), "wildcard"),
        ("console.embed_origins = ['http://[::1]:3000']".into(), "plain host name"),
        ("cors_origins = ['*']".into(), "wildcard"),
        ("cors_origins = ['null']".into(), "not an origin"),
        ("cors_origins = ['https://me:hunter2@a.example']".into(), "no user name or password"),
        ("console.brand.color = 'green'".into(), "hexadecimal digits"),
        ("console.brand.color = '#12345'".into(), "hexadecimal digits"),
        ("console.brand.color = '#ééé'".into(), "hexadecimal digits"),
        ("console.brand.colour = '#abc'".into(), "nearest valid one is `console.brand.color`"),
        (format!("console.brand.name = '{}'", "a".repeat(61)), "60 characters"),
        ("console.brand.logo_file = 'https://a.example/logo.png'".into(), "is a URL"),
        ("console.brand.logo_file = '/no/such/logo.png'".into(), "cannot read /no/such/logo.png"),
        (logo("huge.png", &vec![0; 2 << 20]), "larger than 1 MiB"),
        (logo("empty.png", b""), "not a PNG"),
        (logo("page.svg", b"<html><svg xmlns='http://www.w3.org/2000/svg'/></html>"), "not a PNG"),
        (logo("inline.svg", b"<svg viewBox='0 0 1 1'/>"), "lacks xmlns"),
    ] {
        let refusal = Config::from_toml(&toml).expect_err(&toml).to_string();
        let key = toml.split(' ').next().unwrap();
        assert!(refusal.contains(key) && refusal.contains(cause) && !refusal.contains("hunter2"), "{refusal}");
    }
}

#[tokio::test]
async fn values_are_taken_in_their_usual_spellings() {
    let folder = tempfile::tempdir().unwrap();
    let logo = folder.path().join("logo");
    std::fs::write(&logo, b"GIF89a").unwrap();
    let node = Node::builder()
        .env(
            "PUSHCART_CONSOLE__EMBED_ORIGINS",
            "HTTPS://App.Example:443/, http://localhost:3000,https://bücher.example",
        )
        .env("PUSHCART_CONSOLE__BRAND__COLOR", " #AbC")
        .env("PUSHCART_CONSOLE__BRAND__LOGO_FILE", logo.to_str().unwrap())
        .start()
        .await;
    node.tenant("shop").await;
    let stranger = Visitor::stranger(&node.url);

    let page = stranger.get(&link(&node, "shop", json!({"embed": true})).await).await;

    let ancestors = header(&page, "content-security-policy").split_once("frame-ancestors ").unwrap().1;
    assert_eq!(ancestors, "https://app.example http://localhost:3000 https://xn--bcher-kva.example");
    assert!(stranger.page("/console/assets/brand.css").await.contains("--accent: #aabbcc;"));
    assert_eq!(header(&stranger.get("/console/assets/logo").await, "content-type"), "image/gif");
}
