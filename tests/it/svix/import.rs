//! `pushcart import svix`.

use base64::prelude::{BASE64_STANDARD, Engine};
use chrono::{TimeDelta, Utc};
use ring::signature::{ED25519, UnparsedPublicKey};

use super::database::{CREATED_AT, ORGANIZATION, Svix, id};
use super::*;
use crate::support::{Database, Push, Receiver, eventually};

/// A Svix server stored `SECRET` and the key pair of `PUBLIC_KEY` like this, without and with `MAIN_SECRET`.
const MAIN_SECRET: &str = "an invented main secret";
const SECRET: &[u8] = b"an invented secret for tests 01";
const PUBLIC_KEY: &str = "6sJLfADhUsHmJT07i1bxK41Je0Kq6CSL6Hc20tUSjaI=";
const HMAC: &str = "\\x01616e20696e76656e7465642073656372657420666f72207465737473203031";
const ED25519_PAIR: &str = "\\x02616e20696e76656e74656420736565642c206f662033322062797465732e2e2e\
    eac24b7c00e152c1e6253d3b8b56f12b8d497b42aae8248be87736d2d5128da2";
const ENCRYPTED_HMAC: &str = "\\x815b46063214ed2f74bff8c28c2e873c1c518c0d33eb0508976650320d035a48f7405d285c0f2200226c744e07\
    d4952d72f8e933a0905bcdfea737fa8e54010f27cc210934522da8";
const ENCRYPTED_ED25519: &str = "\\x822cb1e517505b762be06ac3b524f2d8678bb8605287d16d77ca3ab9ec926e0a835fbd23f66ad59ac6b7b00e\
    0d10dc1c854e717060c96244710db1f48de640dda8e00f07145fea07ead3360ae41699128e15bc3e17e4b745a57962cf8c16b73cc055004350a7f61da4";
/// The default of the table.
const BARE: &[u8] = b"a bare key of 24 letters";

fn whsec(key: &[u8]) -> String {
    format!("whsec_{}", BASE64_STANDARD.encode(key))
}

fn old_key(text: String, hours: i64) -> Value {
    json!({"signingKey": text, "expiration": Utc::now() + TimeDelta::hours(hours)})
}

fn base64_of(bytea: &str) -> String {
    let bytes = (2..bytea.len()).step_by(2).map(|at| u8::from_str_radix(&bytea[at..at + 2], 16).unwrap());
    BASE64_STANDARD.encode(bytes.collect::<Vec<_>>())
}

fn is_signed_with_ed25519(push: &Push) -> bool {
    let content = [push.header("svix-id"), push.header("svix-timestamp"), push.text()].join(".");
    let key = UnparsedPublicKey::new(&ED25519, BASE64_STANDARD.decode(PUBLIC_KEY).unwrap());
    let mut signatures = push.header("svix-signature").split(' ').filter_map(|each| each.strip_prefix("v1a,"));
    signatures.any(|signature| key.verify(content.as_bytes(), &BASE64_STANDARD.decode(signature).unwrap()).is_ok())
}

/// Imported, updated, deleted, already there, left alone and refused.
fn counts(report: &Value, of: &str) -> [u64; 6] {
    ["imported", "updated", "deleted", "alreadyThere", "leftAlone", "refused"]
        .map(|count| report[of][count].as_u64().unwrap())
}

/// Asserts that the notes are about these ids, in order, and that each cause holds its text.
#[track_caller]
fn assert_notes(notes: &Value, expected: &[(&str, &str)]) {
    assert_eq!(notes.as_array().unwrap().len(), expected.len(), "{notes:#}");
    for (note, (id, cause)) in notes.as_array().unwrap().iter().zip(expected) {
        assert!(note["id"] == *id && text(&note["cause"]).contains(cause), "{id} {cause}: {notes:#}");
    }
}

async fn publish(node: &Node, tenant: &str) {
    let event = json!({"eventType": "invoice.paid", "channels": ["eu"], "payload": {"n": 1}});
    node.admin.post(&format!("tenants/{tenant}/events"), event).await.expect(202);
}

/// How many tenant acme has, and how many of them have failed, as those to a disabled endpoint do.
async fn deliveries(node: &Node) -> (usize, usize) {
    eventually("no delivery is pending", async || {
        let list = node.admin.get("tenants/acme/deliveries").await.expect(200);
        let states = each(&list, "state");
        (!states.contains(&"pending"))
            .then(|| (states.len(), states.iter().filter(|state| **state == "failed").count()))
    })
    .await
}

#[tokio::test]
async fn receivers_verify_with_their_secrets_and_the_api_shows_what_svix_did() {
    let (node, svix, receiver) = (Node::start().await, Svix::create().await, Receiver::ok().await);
    let (org, url) = (organization(&node).await, |path: &str| format!("http://{}/{path}", receiver.address));
    let acme = svix.application(1, json!({"uid": "acme", "name": "Acme é", "rate_limit": 500})).await;
    svix.insert("applicationmetadata", json!({"id": acme, "data": {"plan": "gold"}})).await;
    let bare = svix.application(2, json!({"created_at": "2027-01-02T10:36:16.001Z"})).await;
    let deleted = svix.application(3, json!({"deleted": true})).await;
    svix.endpoint(&deleted, 20, json!({})).await;
    let management = json!({"org_id": "org_00000000000SvixManagement00", "uid": ORGANIZATION});
    svix.endpoint(&svix.application(4, management).await, 21, json!({})).await;

    let members = json!({"url": url("full"), "key": HMAC, "uid": "full", "description": "All members", "version": 3,
        "event_types_ids": ["user.made", "invoice.paid"], "channels": ["eu"], "rate_limit": 100,
        "headers": {"X-Team": "blue", "Authorization": "Bearer hidden"}});
    let full = svix.endpoint(&acme, 1, members).await;
    svix.insert("endpointmetadata", json!({"id": full, "data": {"k": "v"}})).await;
    let (legacy, expired) = (b"an old key, stored as text", b"an old key that has expired");
    let old_keys = [
        old_key(whsec(expired), -1),
        old_key(whsec(legacy), 1),
        old_key(base64_of(ENCRYPTED_HMAC), 2),
        old_key(base64_of(ENCRYPTED_ED25519), 24),
    ];
    svix.endpoint(&acme, 2, json!({"url": url("rotated"), "old_keys": old_keys})).await;
    for (number, (path, key)) in
        (3..).zip([("ed", ED25519_PAIR), ("sealed", ENCRYPTED_HMAC), ("sealed-ed", ENCRYPTED_ED25519)])
    {
        svix.endpoint(&acme, number, json!({"url": url(path), "uid": path, "key": key})).await;
    }
    for (number, member) in
        (6..).zip([json!({"disabled": true}), json!({"deleted": true}), json!({"channels": ["us"]})])
    {
        svix.endpoint(&acme, number, member).await;
    }
    for (id, message, is_retried) in [("1", "a", true), ("2", "a", true), ("3", "b", true), ("4", "b", false)] {
        let next = is_retried.then(Utc::now);
        svix.insert("messageattempt", json!({"id": id, "msg_id": message, "endp_id": full, "next_attempt": next}))
            .await;
    }
    let schemas = json!({"1": {"type": "object"}});
    let paid = json!({"name": "invoice.paid", "description": "Paid", "schemas": schemas, "feature_flag": "beta", "deprecated": true});
    svix.insert("eventtype", paid).await;
    svix.insert("eventtype", json!({"name": "user.made", "deleted": true})).await;

    for (flags, cause) in [(&[][..], "keys are encrypted"), (&["--main-secret", "wrong-secret"], "does not open")] {
        let output = svix.import(&node, flags).await;
        let said = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert!(!output.status.success() && said.contains(cause) && said.lines().count() == 1, "{said}");
        assert!(!said.contains("wrong-secret"), "{said}");
    }
    let (role, reader) = svix.0.role().await;
    svix.0
        .execute(&format!(
            "GRANT USAGE ON SCHEMA public TO {role}; GRANT SELECT ON ALL TABLES IN SCHEMA public TO {role}"
        ))
        .await;
    let report = Svix(reader).report(&node, &["--main-secret", MAIN_SECRET]).await;
    let all = ["applications", "endpoints", "eventTypes"];
    assert_eq!(
        all.map(|of| counts(&report, of)),
        [[2, 0, 0, 0, 0, 0], [7, 0, 0, 0, 0, 0], [2, 0, 0, 0, 0, 0]],
        "{report:#}"
    );
    assert_eq!((&report["waitingRetries"], &report["operationalEndpoints"]), (&json!(1), &json!(1)));

    let (made, changed) = (CREATED_AT, "2027-02-03T00:00:00Z");
    assert_eq!(each(&org.get("app").await.expect(200), "id"), [&acme, &bare]);
    assert_eq!(
        org.get("app/acme").await.expect(200),
        json!({"id": acme, "uid": "acme", "name": "Acme é", "rateLimit": 500, "throttleRate": 500,
               "metadata": {"plan": "gold"}, "createdAt": made, "updatedAt": changed})
    );
    assert!(org.get(&format!("app/{bare}")).await.expect(200)["uid"].is_null());
    let types = ["invoice.paid", "user.made"];
    assert_eq!(
        org.get(&format!("app/{acme}/endpoint/{full}")).await.expect(200),
        json!({"id": full, "uid": "full", "url": url("full"), "description": "All members", "metadata": {"k": "v"},
               "eventTypes": types, "filterTypes": types, "channels": ["eu"], "disabled": false, "throttleRate": 100,
               "rateLimit": 100, "version": 3, "createdAt": made, "updatedAt": changed})
    );
    assert_eq!(org.get("app/acme/endpoint/sealed-ed/secret").await.expect(200)["key"], format!("whpk_{PUBLIC_KEY}"));
    let paid = org.get("event-type/invoice.paid").await.expect(200);
    let shown =
        json!([paid["description"], paid["schemas"], paid["featureFlag"], paid["deprecated"], paid["createdAt"]]);
    assert_eq!(shown, json!(["Paid", schemas, "beta", true, made]));
    assert_eq!(org.get("event-type/user.made").await.expect(200)["archived"], true);

    publish(&node, "acme").await;
    let pushes = receiver.wait_for(5).await;
    assert_eq!(deliveries(&node).await, (6, 1));
    let at = |path: &str| pushes.iter().find(|push| push.path[1..] == *path).unwrap();
    assert!(at("full").is_signed_with(&whsec(SECRET)) && at("sealed").is_signed_with(&whsec(SECRET)));
    assert_eq!((at("full").header("x-team"), at("full").header("authorization")), ("blue", "Bearer hidden"));
    assert!(["ed", "sealed-ed", "rotated"].map(at).into_iter().all(is_signed_with_ed25519));
    assert_eq!(
        [BARE, legacy, SECRET, expired].map(|key| at("rotated").is_signed_with(&whsec(key))),
        [true, true, true, false]
    );

    let audit = node.admin.get("tenants/acme/audit").await.expect(200);
    assert_eq!(each(&audit, "action"), ["tenant.import"]);
    let output = svix.import(&node, &["--main-secret", MAIN_SECRET]).await;
    let table = String::from_utf8(output.stdout).unwrap().split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(table.contains("applications 0 0 0 2 0 0 endpoints 0 0 0 7 0 0 event types 0 0 0 2 0 0"), "{table}");
    assert_eq!(node.admin.get("tenants/acme/audit").await.expect(200), audit);
}

#[tokio::test]
async fn a_repeat_follows_svix_and_undoes_nothing_that_was_done_in_pushcart() {
    let (node, svix, receiver) = (Node::start().await, Svix::create().await, Receiver::ok().await);
    let (org, url) = (organization(&node).await, |path: &str| format!("http://{}/{path}", receiver.address));
    let uids = ["acme", "left", "right", "gone-there", "gone-here", "edited", "extended"];
    for (number, uid) in (1..).zip(uids) {
        svix.application(number, json!({"uid": uid})).await;
    }
    let (app, ep) = (|number| id("app", number), |number| id("ep", number));
    for (number, uid) in (1..).zip(["moves", "stops", "gone-there", "gone-here", "edited", "rotated"]) {
        svix.endpoint(&app(1), number, json!({"uid": uid, "url": url(uid)})).await;
    }
    svix.endpoint(&app(4), 10, json!({})).await;
    svix.endpoint(&app(5), 11, json!({})).await;
    for name in ["changes", "edited", "gone-here", "gone-there"] {
        svix.insert("eventtype", json!({"name": name, "schemas": {"1": {"type": "object"}}})).await;
    }
    svix.report(&node, &[]).await;
    // From here on the node has the tenant in its cache.
    publish(&node, "acme").await;
    receiver.wait_for(6).await;

    for path in ["app/gone-here", "app/acme/endpoint/gone-here", "event-type/gone-here?expunge=true"] {
        org.delete(path).await.expect(204);
    }
    org.patch("app/edited", json!({"name": "Here"})).await.expect(200);
    org.patch("app/acme/endpoint/edited", json!({"url": url("here")})).await.expect(200);
    org.patch("event-type/edited", json!({"description": "Here"})).await.expect(200);
    org.post("app/acme/endpoint/rotated/secret/rotate", json!({"key": whsec(SECRET)})).await.expect(204);
    org.post("app/extended/endpoint", json!({"url": url("own")})).await.expect(201);

    let deleted = || json!({"deleted": true, "uid": null});
    for (number, row) in [
        (2, json!({"uid": "right"})),
        (3, json!({"uid": "left"})),
        (4, deleted()),
        (6, json!({"name": "There"})),
        (7, deleted()),
    ] {
        svix.update("application", &app(number), row).await;
    }
    svix.application(8, json!({"uid": "gone-there"})).await;
    let moved = json!({"uid": "stops", "url": url("moved"), "headers": {"X-New": "1"}, "key": HMAC, "old_keys": [old_key(whsec(BARE), 1)]});
    for (number, row) in [
        (1, moved),
        (2, json!({"uid": "moves", "disabled": true})),
        (3, deleted()),
        (5, json!({"url": url("there")})),
        (6, deleted()),
    ] {
        svix.update("endpoint", &ep(number), row).await;
    }
    svix.endpoint(&app(1), 7, json!({"uid": "gone-there", "url": url("new")})).await;
    svix.endpoint(&app(1), 8, json!({"uid": "rotated"})).await;
    for name in ["changes", "edited"] {
        svix.update("eventtype", name, json!({"description": "There", "deleted": true})).await;
    }
    svix.0.execute("DELETE FROM eventtype WHERE name = 'gone-there'").await;

    let all = ["applications", "endpoints", "eventTypes"];
    let report = svix.report(&node, &[]).await;
    assert_eq!(
        all.map(|of| counts(&report, of)),
        [[1, 2, 1, 1, 3, 0], [1, 2, 2, 0, 4, 1], [0, 1, 1, 0, 2, 0]],
        "{report:#}"
    );
    let (was_deleted, change, deletion) = ("deleted in Pushcart", "its change in Svix", "its deletion in Svix");
    let left = [
        (&*app(5), was_deleted),
        (&app(6), change),
        (&app(7), deletion),
        ("edited", change),
        (&ep(4), was_deleted),
        (&ep(5), change),
        (&ep(6), deletion),
        (&ep(11), "its application"),
        ("gone-here", was_deleted),
    ];
    assert_notes(&report["leftAlone"], &left);
    assert_notes(&report["refusals"], &[(&ep(8), "uid: endpoint")]);
    let again = svix.report(&node, &[]).await;
    assert_eq!(
        all.map(|of| counts(&again, of)),
        [[0, 0, 0, 4, 3, 0], [0, 0, 0, 3, 4, 1], [0, 0, 0, 1, 2, 0]],
        "{again:#}"
    );

    let apps = org.get("app").await.expect(200);
    assert_eq!(each(&apps, "uid"), ["acme", "right", "left", "edited", "extended", "gone-there"]);
    assert_eq!(each(&apps, "name")[3], "Here");
    let types = org.get("event-type?include_archived=true").await.expect(200);
    assert_eq!((each(&types, "name"), each(&types, "description")), (vec!["changes", "edited"], vec!["There", "Here"]));
    publish(&node, "acme").await;
    let mut pushes = receiver.wait_for(10).await.split_off(6);
    pushes.sort_by_key(|push| push.path.clone());
    assert_eq!(pushes.iter().map(|push| &push.path).collect::<Vec<_>>(), ["/here", "/moved", "/new", "/rotated"]);
    assert!(pushes[1].is_signed_with(&whsec(SECRET)) && pushes[1].is_signed_with(&whsec(BARE)));
    assert_eq!(pushes[1].header("x-new"), "1");
    assert_eq!(deliveries(&node).await, (11, 1));

    // Otherwise the outcome would depend on whether the deleted tenant's events have been removed yet.
    svix.update("application", &app(5), deleted()).await;
    let report = svix.report(&node, &["--overwrite"]).await;
    assert_eq!(
        all.map(|of| counts(&report, of)),
        [[0, 1, 1, 4, 0, 0], [2, 1, 2, 3, 0, 0], [1, 1, 0, 1, 0, 0]],
        "{report:#}"
    );
    assert_eq!(org.get("app/acme/endpoint/edited").await.expect(200)["url"], url("there"));
}

#[tokio::test]
async fn what_does_not_fit_is_adapted_or_refused_by_name() {
    let node =
        Node::builder().settings("delivery.allow_networks = ['127.0.0.0/8@acme']\nlimits.endpoints = 4").start().await;
    let (svix, org) = (Svix::create().await, organization(&node).await);
    node.tenant("taken").await;
    org.post("event-type", json!({"name": "own", "description": "Pushcart's"})).await.expect(201);
    let acme = svix.application(1, json!({"uid": "acme", "name": "é".repeat(200)})).await;
    let (app, ep) = (|number| id("app", number), |number| id("ep", number));
    for (number, uid) in (2..).zip(["taken", "admin", "guarded", "large"]) {
        svix.application(number, json!({"uid": uid})).await;
    }
    let rows = [
        json!({"description": "d".repeat(2000), "uid": "u".repeat(256)}),
        json!({"url": "http://user:hidden@127.0.0.1:9/", "headers": {"authorization": "hidden", "Connection": "close"}}),
        json!({"event_types_ids": []}),
        json!({"headers": {"Host": "hidden"}}),
        json!({"headers": {"X-Name": "hidden é"}}),
        json!({"event_types_ids": (0..257).map(|number| format!("t{number}")).collect::<Vec<_>>()}),
        json!({"key": "a hidden key with an unknown marker"}),
        json!({"headers": ["hidden"]}),
        json!({}),
        json!({}),
    ];
    for (number, row) in (1..).zip(rows) {
        svix.endpoint(&acme, number, row).await;
    }
    svix.endpoint(&app(2), 11, json!({})).await;
    svix.endpoint(&app(4), 12, json!({})).await;
    svix.insert("eventtype", json!({"name": "own"})).await;
    svix.insert("eventtype", json!({"name": "n".repeat(256)})).await;
    let other = "org_2OtherOrganization0000000000";
    svix.application(9, json!({"org_id": other, "uid": "acme"})).await;
    // As an early release has it.
    svix.0.execute("DROP TABLE applicationmetadata, endpointmetadata; ALTER TABLE eventtype DROP deprecated, DROP feature_flag").await;
    svix.0
        .execute(
            "ALTER TABLE messageattempt RENAME TO messagedestination; ALTER TABLE messagedestination ADD status int",
        )
        .await;
    svix.insert("messagedestination", json!({"endp_id": ep(1), "status": 3, "next_attempt": Utc::now()})).await;

    let fails = async |svix: &Svix, flags: &[&str], cause: &str| {
        let output = svix.import(&node, flags).await;
        assert!(!output.status.success() && String::from_utf8_lossy(&output.stderr).contains(cause), "{output:?}");
    };
    fails(&svix, &[], &format!("choose one with --org: {ORGANIZATION}, {other}")).await;
    fails(&svix, &["--org", "org_none"], "org_none is not among").await;
    fails(&Svix(Database::create().await), &[], "the URL must name Svix's database").await;
    fails(&Svix(node.database.clone()), &[], "the URL must name Svix's database").await;

    let report = svix.report(&node, &["--org", ORGANIZATION]).await;
    assert!(!report.to_string().contains("hidden"), "{report:#}");
    assert!(text(&report["advice"][0]).starts_with(&format!("Set svix.org_id to {ORGANIZATION}")), "{report:#}");
    assert_eq!(report["waitingRetries"], 1);
    let warnings = [
        (&*acme, "name: is cut"),
        (&ep(1), "description: is cut"),
        (&ep(1), "uid: "),
        (&ep(2), "headers.Connection"),
        (&ep(2), "url: its user"),
        (&ep(3), "it is disabled"),
    ];
    assert_notes(&report["warnings"], &warnings);
    let refusals = [
        (&*app(2), "another tenant has it"),
        (&app(3), "the admin's"),
        (&ep(4), "headers.Host: is reserved"),
        (&ep(5), "ASCII"),
        (&ep(6), "limit of 256"),
        (&ep(7), "key: "),
        (&ep(8), "headers: "),
        (&ep(10), "limit of 4 endpoints"),
        (&ep(11), "its application"),
        (&ep(12), "url: 127.0.0.1"),
        (&"n".repeat(256), "name: "),
    ];
    assert_notes(&report["refusals"], &refusals);
    assert_notes(&report["leftAlone"], &[("own", "one of its own")]);
    let endpoints = org.get("app/acme/endpoint?order=ascending").await.expect(200);
    assert_eq!(each(&endpoints, "id"), [ep(1), ep(2), ep(3), ep(9)]);
    assert_eq!(
        json!([endpoints["data"][1]["url"], endpoints["data"][2]["disabled"]]),
        json!(["http://127.0.0.1:9/", true])
    );

    // Another organization's application does not give up its uid.
    let report = svix.report(&node, &["--org", other]).await;
    assert_notes(&report["refusals"], &[(&app(9), "another tenant has it")]);

    // These span a page. Disabled, they pass the egress guard.
    node.admin.patch("tenants/large", json!({"limits": {"endpoints": 1000}})).await.expect(200);
    let (prefix, large) = (&ep(0)[..24], app(5));
    let many = format!("SELECT '{prefix}' || n, '{large}', true FROM generate_series(100001, 101001) AS n");
    svix.0.execute(&format!("INSERT INTO endpoint (id, app_id, disabled) {many}")).await;
    let output = svix.import(&node, &["--org", ORGANIZATION]).await;
    let refusal = format!("refused: {} of {large}: the tenant has reached the limit of 1000 endpoints", ep(101_001));
    assert!(String::from_utf8_lossy(&output.stdout).contains(&refusal), "{output:?}");
    assert_eq!(node.database.count("SELECT count(*) FROM endpoint").await, 1004);

    svix.0.execute("ALTER TABLE endpoint DROP channels").await;
    fails(&svix, &["--org", ORGANIZATION], "column \"channels\" does not exist").await;
}
