//! The server's catalog, shared definitions, examples and the import.

mod definitions;
mod endpoints;
mod import;
mod refused_files;
mod server;

use serde_json::{Value, json};

use crate::support::Answer;

fn enforcing(names: &[&str]) -> Value {
    json!({"enforce": true, "eventTypes": names.iter().map(|name| json!({"name": name})).collect::<Value>()})
}

fn event(name: &str, payload: Value) -> Value {
    json!({"eventType": name, "payload": payload})
}

#[track_caller]
fn names(catalog: Answer) -> Vec<String> {
    let catalog = catalog.expect(200);
    catalog["eventTypes"].as_array().unwrap().iter().map(|each| each["name"].as_str().unwrap().into()).collect()
}
