//! `pushcart catalog`, on files that it can import.

use super::*;
use crate::cli::run::{Finish, Operator, assert_holds, pushcart, saved_on_windows};
use crate::support::{Node, Tenant};

const OPENAPI: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/catalog/openapi.yaml");
const SCHEMAS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/catalog/schemas");

/// Each payload with the path at which it is refused, if it is.
async fn assert_verdicts(tenant: &Tenant, name: &str, cases: Vec<(Value, Option<&str>)>) {
    for (payload, path) in cases {
        let answer = tenant.post("events", event(name, payload)).await;
        match path {
            Some(path) => answer.refused(422, &format!("payload{path}: ")),
            None => drop(answer.expect(202)),
        }
    }
}

#[tokio::test]
async fn an_openapi_document_becomes_the_servers_catalog_once() {
    let node = Node::start().await;
    let (admin, tenant) = (Operator::admin(&node), node.tenant("acme").await);
    let import = ["catalog", "import", OPENAPI, "--enforce"];
    let first = admin.run(&import).await;
    assert_eq!(first.err, "");
    assert_holds(&first.ok(), &["The server's catalog has 4 event types", "is enforced", "added: 4"]);
    assert_holds(&admin.run(&import).await.ok(), &["Nothing has changed"]);
    assert_eq!(node.database.count("SELECT count(*) FROM server_catalog_version").await, 1);

    let types = &tenant.get("catalog").await.expect(200)["eventTypes"];
    let descriptions: Vec<_> = (0..3).map(|index| &types[index]["description"]).collect();
    assert_eq!(descriptions, ["An invoice was paid in full.", "An invoice was voided.", "A customer signed up."]);
    assert_eq!(types[1]["example"]["data"]["$ref"], "#/not/a/reference");
    assert_eq!(types[2]["example"], json!({"name": "Zoë", "country": "NO", "$ref": "https://example.invalid/data"}));
    assert_eq!(types[3], json!({"name": "ping"}));

    let invoice = |data| json!({"timestamp": "2030-01-31T12:00:00Z", "data": data});
    let credit =
        |total| invoice(json!({"total": 1, "lines": [{"credits": {"total": 1, "lines": [{"cents": total}]}}]}));
    let invoices = vec![
        (types[0]["example"].clone(), None),
        (json!({"total": 1}), Some("")),
        (json!({"timestamp": "", "data": {"total": 1}, "more": 1}), Some("")),
        (invoice(json!({"total": -1})), Some("/data/total")),
        (invoice(json!({"total": 1, "$ref": 1})), Some("/data/$ref")),
        (invoice(json!({"total": 1, "kind": {"$ref": "https://example.invalid/constant"}})), None),
        (invoice(json!({"total": 1, "customer": {"name": 1}})), Some("/data/customer/name")),
        (credit(5000), None),
        (credit(5001), Some("/data/lines/0/credits/lines/0/cents")),
        (credit(-1), Some("/data/lines/0/credits/lines/0/cents")),
    ];
    assert_verdicts(&tenant, "invoice.voided", invoices).await;
    let customers = vec![(json!({"name": "A", "country": "NO"}), None), (json!({"name": "A"}), Some(""))];
    assert_verdicts(&tenant, "customer.created", customers).await;

    assert_holds(&admin.run(&["catalog", "show"]).await.ok(), &["invoice.voided", "An invoice was voided.", "4 event"]);
    let shown = admin.run(&["catalog", "show", "invoice.paid", "--json"]).await.json();
    let alone = jsonschema::validator_for(&shown["schema"]).unwrap();
    assert!(alone.is_valid(&shown["example"]) && !alone.is_valid(&credit(5001)));
    admin.run(&["catalog", "show", "other"]).await.fails(1, &["other is not in the catalog"]);
}

#[tokio::test]
async fn a_folder_of_schemas_in_any_draft_becomes_a_tenants_catalog() {
    let node = Node::start().await;
    let tenant = node.tenant("acme").await;
    let imported = Operator::of(&tenant).run(&["catalog", "import", SCHEMAS, "--enforce"]).await;
    assert_holds(&imported.err, &["an example is left out: payload/grams: ", "order.shipped"]);
    assert_holds(&imported.ok(), &["The catalog of tenant acme has 2 event types"]);
    assert_eq!(names(tenant.get("catalog").await), ["order.placed", "order.shipped"]);
    assert_eq!(names(node.admin.get("catalog").await).len(), 30);
    let types = &tenant.get("catalog").await.expect(200)["eventTypes"];
    assert_eq!((&types[0]["example"]["number"], &types[1]["example"]), (&json!(7), &json!(null)));
    assert_eq!(types[1]["description"], "An order left the warehouse.");

    let referred =
        |order| json!({"number": 2, "customer": {"name": "A", "referrer": {"name": "B", "lastOrder": order}}});
    let placed = vec![
        (referred(json!({"number": 1, "position": [1, 2]})), None),
        (referred(json!({"number": "1"})), Some("/customer/referrer/lastOrder/number")),
        (json!({"number": 1, "position": [1, "2"]}), Some("/position/1")),
        (json!({"number": 1, "position": [1, 2, 3]}), Some("/position/2")),
    ];
    assert_verdicts(&tenant, "order.placed", placed).await;
    assert_verdicts(
        &tenant,
        "order.shipped",
        vec![(json!({"grams": 0.5}), None), (json!({"grams": 0}), Some("/grams"))],
    )
    .await;
}

#[tokio::test]
async fn options_choose_the_owner_the_date_and_the_names() {
    let node = Node::start().await;
    let (admin, tenant) = (Operator::admin(&node), node.tenant("acme").await);
    let later = ["catalog", "import", OPENAPI, "--effective-date", "2999-01-01", "--name-from", "operation-id"];
    assert_holds(&admin.command(&later).args(["--tenant", "acme"]).finish().await.ok(), &["acme", "not enforced"]);
    assert_eq!(names(tenant.get("catalog?date=3000-01-01").await)[0], "invoicePaid");
    let shown = admin.run(&["catalog", "show", "-t", "acme", "--date", "3000-01-01"]).await.ok();
    assert_holds(&shown, &["invoiceVoided"]);

    admin.run(&["catalog", "import", SCHEMAS, "--dry-run"]).await.ok();
    assert_eq!(names(tenant.get("catalog").await).len(), 30);
    let for_server = ["catalog", "import", SCHEMAS, "--server"];
    Operator::of(&tenant).run(&for_server).await.fails(4, &[]);
    admin.command(&for_server).env("PUSHCART_TENANT", "acme").finish().await.ok();
    assert_eq!(names(node.admin.get("catalog").await).len(), 2);
}

#[tokio::test]
async fn json_and_yaml_give_one_result_however_they_are_saved() {
    let json = r##"{"openapi": "3.1.1", "webhooks": {"a": {"post": {"description": "één\ntwee",
        "requestBody": {"content": {"application/json": {"schema": {"enum": ["on", 1.5, null, "1_000"]}}}}}}}}"##;
    let yaml = "openapi: 3.1\nwebhooks:\n  a:\n    post:\n      description: |\n        één\n        twee\n      requestBody:\n        \
                content:\n          application/json:\n            <<: {schema: {enum: [on, 1.5, ~, 1_000]}}\n";
    let listed = json!({"name": "a", "description": "één\ntwee", "schema": {"enum": ["on", 1.5, null, "1_000"]}});
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in [("api.JSON", json), ("api.yml", yaml), ("api", json)] {
        for bytes in saved_on_windows(text).into_iter().chain([text.into()]) {
            std::fs::write(folder.path().join(name), bytes).unwrap();
            let mut import = pushcart(&["catalog", "import", name, "--dry-run", "--json"]);
            let catalog = import.current_dir(&folder).finish().await.json();
            assert_eq!(catalog, json!({"enforce": false, "eventTypes": [listed]}), "{name}");
        }
    }
}
