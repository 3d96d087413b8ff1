//! Definitions that a catalog's types share.

use serde_json::Map;

use super::*;
use crate::support::Node;

fn to(name: impl std::fmt::Display) -> Value {
    json!({"$ref": format!("#/$defs/{name}")})
}

fn sharing(definitions: impl Into<Value>, schema: Value) -> Value {
    json!({"enforce": true, "$defs": definitions.into(), "eventTypes": [{"name": "a/b", "schema": schema}]})
}

#[tokio::test]
async fn many_types_share_definitions_that_all_refer_to_each_other() {
    const OBJECTS: usize = 600;
    let node = Node::start().await;
    let tenant = node.tenant("acme").await;
    let object = |number: usize| {
        let expandable = |step: usize| json!({"anyOf": [{"type": "string"}, to((number * 7 + step) % OBJECTS)]});
        let mut properties: Map<_, _> = (0..5).map(|step| (format!("link{step}"), expandable(step))).collect();
        properties.insert("id".into(), json!({"const": number, "description": "x".repeat(500)}));
        (number.to_string(), json!({"type": "object", "properties": properties}))
    };
    let listed = |number| json!({"name": format!("made.{number}"), "schema": {"properties": {"data": to(number)}}});
    let mut types: Vec<_> = (0..250).map(listed).collect();
    types.push(json!({"name": "own", "schema": {"$defs": {"0": {"type": "null"}}, "items": to(0)}}));
    let definitions: Map<_, _> = (0..OBJECTS).map(object).collect();
    node.admin.post("catalog", json!({"enforce": true, "eventTypes": types, "$defs": definitions})).await.expect(201);

    tenant.publish(event("made.2", json!({"data": {"id": 2, "link1": {"id": 15, "link0": "an id"}}}))).await;
    tenant.post("events", event("made.3", json!({"data": {"id": 2}}))).await.refused(422, "payload/data/id: ");
    let deep = event("made.2", json!({"data": {"link1": {"id": 16}}}));
    tenant.post("events", deep).await.refused(422, "payload/data/link1: ");
    tenant.publish(event("own", json!([null]))).await;
    tenant.post("events", event("own", json!([{}]))).await.refused(422, "payload/0: ");
}

#[tokio::test]
async fn bad_definitions_and_examples_are_refused_with_their_place() {
    let node = Node::start().await;
    let with_example = |schema: Value, example: Value| json!({"$defs": {"n": {"type": "number"}}, "eventTypes": [{"name": "a", "schema": schema, "example": example}]});
    let too_many: Map<_, _> = (0..10_001).map(|number| (number.to_string(), json!(true))).collect();
    for (upload, cause) in [
        (sharing(json!({}), to("gone")), "the schema of a/b: $ref #/$defs/gone is not one of"),
        (sharing(json!([]), to("a")), "$defs: must be an object"),
        (
            sharing(json!({"a": {"$ref": "https://example.invalid/a"}}), to("a")),
            "$defs/a: $ref https://example.invalid/a",
        ),
        (sharing(json!({"a": {"items": {"$ref": "#"}}}), to("a")), "$defs/a: $ref #"),
        (sharing(json!({"a": {"$id": "https://example.invalid/a"}}), to("a")), "$defs/a: $id"),
        (sharing(json!({"a": {"type": "numbr"}}), to("a")), "$defs/a/type: "),
        (sharing(json!({"a": true, "a b": true}), to("a")), "\"a b\""),
        (sharing(json!({"a": {"description": "x".repeat(8 << 20)}}), to("a")), "8 MiB"),
        (sharing(too_many, to(0)), "10000 definitions"),
        (with_example(json!({"items": to("n")}), json!([1, "2"])), "eventTypes[0].example: payload/1: "),
        (with_example(json!({"type": "array"}), json!(1)), "eventTypes[0].example: payload: "),
        (with_example(json!(null), "x".repeat(1 << 20).into()), "eventTypes[0].example: "),
    ] {
        node.admin.post("catalog", upload).await.refused(400, cause);
    }
    assert_eq!(names(node.admin.get("catalog").await).len(), 30);
    // Release 0.1.0 kept such a member as it came.
    node.tenant("acme")
        .await
        .post("catalog", with_example(json!({"type": "array"}), json!("see the manual")))
        .await
        .expect(201);
}

#[tokio::test]
async fn long_chains_of_definitions_do_not_stop_the_server() {
    let node = Node::start().await;
    let tenant = node.tenant("acme").await;
    let nested = |depth| event("a/b", (0..depth).fold(json!([]), |inner, _| json!([inner])));
    let chain = |count: usize, link: &dyn Fn(Value) -> Value, schema| {
        let links = (0..count).map(|number| (number.to_string(), link(to(number + 1))));
        sharing(links.chain([(count.to_string(), json!({"items": to(0)}))]).collect::<Map<_, _>>(), schema)
    };
    let wrapped = |next| json!({"allOf": [next]});
    tenant.post("catalog", chain(500, &wrapped, to(0))).await.refused(400, "1000 references in a row");
    tenant.post("catalog", chain(499, &wrapped, to(0))).await.expect(201);
    tenant.publish(nested(19)).await;
    tenant.post("events", nested(100)).await.refused(422, "a nesting of over 20");

    // Met from its end, each link is compiled before the one that refers to it, which then owns it.
    let deep = |next| (0..39).fold(next, |inner, _| json!({"properties": {"a": inner}}));
    let backwards = |count: usize| {
        let mut catalog = chain(count, &deep, json!({"prefixItems": (0..count).rev().map(to).collect::<Value>()}));
        catalog["$defs"][count.to_string()] = json!({"type": "array"});
        catalog
    };
    tenant.post("catalog", backwards(1001)).await.refused(400, "the limit of 40000");
    let mut alone = backwards(300);
    alone["eventTypes"][0]["schema"]["$defs"] = alone["$defs"].take();
    tenant.post("catalog", alone).await.expect(201);
    tenant.publish(nested(1)).await;
    tenant.post("catalog", backwards(1000)).await.expect(201);
    tenant.publish(nested(1)).await;
    // These push the compiled chains out of the cache.
    for number in 0..4 {
        tenant
            .post("catalog", sharing(json!({"a": {"title": "x".repeat(number + (2 << 20))}}), to("a")))
            .await
            .expect(201);
        tenant.publish(nested(1)).await;
    }

    let inheriting = json!({"pet": {"anyOf": [to("cat")]}, "cat": {"allOf": [to("pet"), {"type": "array"}]}});
    tenant.post("catalog", sharing(inheriting, to("cat"))).await.expect(201);
    tenant.post("events", event("a/b", json!(1))).await.refused(422, "payload: ");
}
