//! What `pushcart catalog import` refuses, and how it says why.

use std::{fs, os::unix::fs::symlink, path::Path};

use super::*;
use crate::cli::run::{Finish, Ran, pushcart};
use crate::support::{Receiver, Reply};

async fn import(path: &Path) -> Ran {
    pushcart(&["catalog", "import", "--dry-run"]).arg(path).finish().await
}

fn with_webhook(item: Value) -> String {
    json!({"openapi": "3.1.0", "webhooks": {"a": item}}).to_string()
}

fn with_media(media: Value) -> String {
    with_webhook(json!({"post": {"requestBody": {"content": {"application/json": media}}}}))
}

#[tokio::test]
async fn a_reference_to_a_url_or_out_of_the_folder_is_refused_by_name() {
    let (outer, remote) = (tempfile::tempdir().unwrap(), Receiver::scripted(|_| Reply::status(200).body("{}")).await);
    let (folder, outside) = (outer.path().join("specs"), outer.path().join("outside.json"));
    fs::create_dir_all(folder.join("parts")).unwrap();
    for file in [&outside, &folder.join("parts/inside.json")] {
        fs::write(file, "{}").unwrap();
    }
    symlink(&outside, folder.join("parts/link.json")).unwrap();
    symlink(outer.path(), folder.join("parts/up")).unwrap();
    symlink("inside.json", folder.join("parts/alias.json")).unwrap();
    let (api, schema) = (folder.join("_api.json"), folder.join("a.json"));

    for (reference, cause) in [
        (remote.url(), "it is a URL"),
        (format!("//{}/a.json", remote.address), "it is a URL"),
        (format!("file://{}", outside.display()), "it is a URL"),
        (outside.display().to_string(), "absolute path"),
        (folder.join("parts/inside.json").display().to_string(), "absolute path"),
        ("../outside.json#/a".into(), "out of the folder"),
        ("parts/../../missing.json".into(), "out of the folder"),
        ("%2E%2E%2Foutside.json".into(), "out of the folder"),
        ("parts/link.json".into(), "by a symbolic link"),
        ("parts/up/outside.json".into(), "by a symbolic link"),
        ("parts/missing.json".into(), "cannot read parts/missing.json"),
        ("parts".into(), "not a file"),
        ("#/nowhere".into(), "nothing is there"),
        ("#nowhere".into(), "$anchor"),
    ] {
        let to = json!({"$ref": reference});
        fs::write(&schema, json!({"properties": {"b": to}}).to_string()).unwrap();
        import(&folder).await.fails(1, &[&reference, cause, "a.json#/properties/b"]);
        for document in [
            with_webhook(to.clone()),
            with_webhook(json!({"post": {"requestBody": to}})),
            with_media(json!({"examples": {"one": to}})),
            with_media(json!({"schema": {"items": to}})),
        ] {
            fs::write(&api, document).unwrap();
            import(&api).await.fails(1, &[&reference, cause, "_api.json#/webhooks/a"]);
        }
    }
    fs::write(&schema, r#"{"$ref": "parts/alias.json"}"#).unwrap();
    import(&folder).await.ok();
    symlink(&outside, folder.join("b.json")).unwrap();
    import(&folder).await.fails(1, &["b.json", "by a symbolic link"]);
    assert_eq!(remote.count(), 0);
}

#[tokio::test]
async fn another_kind_of_file_is_named() {
    let folder = tempfile::tempdir().unwrap();
    import(folder.path()).await.fails(1, &["the folder has no .json"]);
    import(&folder.path().join("missing.yaml")).await.fails(1, &["cannot read", "missing.yaml"]);
    for (name, text, cause) in [
        ("a.yaml", "openapi: 3.0.3\nx-webhooks: {a: {}}".into(), "an OpenAPI 3.0.3 document"),
        ("a.yaml", "openapi: 3.0".into(), "an OpenAPI 3.0 document"),
        ("a.yaml", "\n".into(), "it is empty"),
        ("a.yaml", "swagger: '2.0'".into(), "Swagger 2.0"),
        ("a.yaml", "asyncapi: 3.0.0".into(), "AsyncAPI"),
        ("a.yaml", "type: object".into(), "give the folder"),
        ("a.yaml", "openapi: 3.1.0\npaths: {}".into(), "no `webhooks`"),
        ("a.yaml", "openapi: 3.1.0\nwebhooks:\n  a:\n    $ref: #/b".into(), "needs quotes"),
        ("a.yaml", "openapi: 3.1.0\nwebhooks: {a: {}, a: {}}".into(), "line 2"),
        ("a.yaml", "openapi: 3.1.0\nwebhooks: {a b: {post: {}}}".into(), "\"a b\" must be"),
        ("a.json", "{\"openapi\": \"3.1.0\",\n}".into(), "trailing comma before the closing bracket at line 2"),
        ("a.json", with_webhook(json!({})), "webhook a: it has no operation"),
        ("a.json", with_webhook(json!({"$ref": "#/webhooks/a"})), "in a circle"),
        ("a.json", with_media(json!({"schema": {"type": "numbr"}})), "(in a)"),
        ("a.json", with_media(json!({"schema": {"not": 1}})), "schema/not is not a schema"),
        ("a.json", with_media(json!({"schema": {"$dynamicRef": "#a"}})), "$dynamicRef at a.json#"),
    ] {
        fs::write(folder.path().join(name), text).unwrap();
        import(&folder.path().join(name)).await.fails(1, &[name, cause]);
    }
    import(folder.path()).await.fails(1, &["a.json", "give this file in place of its folder"]);
}

#[tokio::test]
async fn a_small_file_cannot_grow_without_bound() {
    let folder = tempfile::tempdir().unwrap();
    let aliases = |name: String, count| vec![format!("*{name}"); count].join(",");
    let level = |n: usize| format!("l{n}: &l{n} [{}]\n", aliases(format!("l{}", n - 1), 10));
    let doubling = format!("l0: &l0 x\n{}", (1..12).map(level).collect::<String>());
    let long_text = format!("a: &a {}\nb: [{}]", "x".repeat(100_000), aliases("a".into(), 40_000));
    let item = json!({"post": {"description": "x".repeat(100_000)}});
    let webhooks: serde_json::Map<_, _> = (0..1000).map(|n| (n.to_string(), json!({"$ref": "#/item"}))).collect();
    for (name, text, cause) in [
        ("a.yaml", doubling, "too large"),
        ("a.yaml", long_text, "too large"),
        ("a.yaml", "[".repeat(100_000), "YAML"),
        ("a.json", "[".repeat(100_000), "recursion limit"),
        ("a.json", json!({"openapi": "3.1.0", "webhooks": webhooks, "item": item}).to_string(), "16 MiB"),
    ] {
        fs::write(folder.path().join(name), text).unwrap();
        import(&folder.path().join(name)).await.fails(1, &[cause]);
    }
    fs::File::create(folder.path().join("a.json")).unwrap().set_len(65 << 20).unwrap();
    import(&folder.path().join("a.json")).await.fails(1, &["64 MiB"]);
}
