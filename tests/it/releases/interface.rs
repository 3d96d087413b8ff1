//! Whether one OpenAPI document still offers what an earlier one did.

use serde_json::{Value, json};

const PROSE: [&str; 5] = ["description", "summary", "example", "examples", "tags"];

pub fn breaks(then: &Value, now: &Value) -> Vec<String> {
    ["paths", "components"].iter().flat_map(|part| compare(part, &then[part], &now[part])).collect()
}

fn compare(place: &str, then: &Value, now: &Value) -> Vec<String> {
    let name = place.rsplit(' ').next().unwrap();
    match (then, now) {
        // It also takes fractions now. A whole one is still written as an integer, which `delivery::rates` checks.
        _ if place.ends_with("rateLimit type") && *now == json!(["number", "null"]) => vec![],
        _ if place.ends_with("rateLimit format") && now == "double" => vec![],
        (Value::Object(members), Value::Object(_)) => {
            // Under `properties`, a `description` is a member of the API.
            let kept = members.iter().filter(|(key, _)| name == "properties" || !PROSE.contains(&key.as_str()));
            let changed = kept.flat_map(|(key, value)| compare(&format!("{place} {key}"), value, &now[key]));
            changed.chain(new_demands(then, now).map(|name| format!("{place} now requires {name}"))).collect()
        }
        (Value::Array(items), Value::Array(today)) => items
            .iter()
            .filter(|item| !today.iter().any(|other| compare(place, item, other).is_empty()))
            .map(|item| format!("{place} lost {item}"))
            .collect(),
        (Value::Number(_), Value::Null) => vec![],
        (Value::Number(old), Value::Number(new)) if name.starts_with("max") && new.as_f64() > old.as_f64() => vec![],
        (Value::Number(old), Value::Number(new)) if name.starts_with("min") && new.as_f64() < old.as_f64() => vec![],
        _ if then == now => vec![],
        _ => vec![format!("{place} was {then}, and is {now}")],
    }
}

fn new_demands(then: &Value, now: &Value) -> impl Iterator<Item = Value> {
    let before = demands(then);
    demands(now).into_iter().filter(move |name| !before.contains(name))
}

/// Required parameters, and the required members of a request. Only requests refuse unknown members.
fn demands(node: &Value) -> Vec<Value> {
    let parameters = node["parameters"].as_array().into_iter().flatten().filter(|given| given["required"] == true);
    let members = node["required"].as_array().filter(|_| node["additionalProperties"] == false).into_iter().flatten();
    parameters.map(|given| given["name"].clone()).chain(members.cloned()).collect()
}

#[test]
fn additions_pass_and_removals_do_not() {
    let then = json!({
        "paths": {"/a": {"get": {"summary": "Old", "parameters": [{"name": "x", "required": false}]}}},
        "components": {"In": {"additionalProperties": false, "properties": {"description": {"maxLength": 9}}}},
    });
    for (pointer, member, value, is_break) in [
        ("/paths", "/b", json!({}), false),
        ("/paths/~1a/get", "summary", json!("New"), false),
        ("/components/In/properties/description", "maxLength", json!(10), false),
        ("/components/In/properties/description", "maxLength", json!(8), true),
        ("/components/In", "properties", json!({}), true),
        ("/components/In", "required", json!(["description"]), true),
        ("/paths/~1a/get", "parameters", json!([]), true),
        (
            "/paths/~1a/get",
            "parameters",
            json!([{"name": "x", "required": false}, {"name": "y", "required": true}]),
            true,
        ),
        ("/paths", "/a", json!({}), true),
    ] {
        let mut now = then.clone();
        now.pointer_mut(pointer).unwrap()[member] = value;
        assert_eq!(!breaks(&then, &now).is_empty(), is_break, "{now}");
    }
}
