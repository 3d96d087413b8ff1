//! Svix's API, and the import from its database.

mod access;
mod applications;
mod attempts;
mod clients;
pub mod database;
mod endpoints;
mod event_types;
mod import;
mod messages;
mod one_catalog;
mod operations;
mod payloads;
mod publish;

use serde_json::{Value, json};

use crate::support::{Answer, Client, Node, text};

/// A client of Svix's API with a new server key of scope admin.
async fn organization(node: &Node) -> Client {
    key_of(node, "admin").await
}

async fn key_of(node: &Node, scope: &str) -> Client {
    node.admin.create_key(scope).await.under("/api/v1/")
}

fn with_token(node: &Node, token: &str) -> Client {
    node.anonymous.bearer(token).under("/api/v1/")
}

/// Creates an application with this uid, and gives a client whose paths are under it.
async fn application(organization: &Client, uid: &str) -> Client {
    organization.post("app", json!({"name": uid, "uid": uid})).await.expect(201);
    organization.under(&format!("/api/v1/app/{uid}/"))
}

/// Gives the new endpoint's id.
async fn add_endpoint(application: &Client, members: Value) -> String {
    text(&application.post("endpoint", members).await.expect(201)["id"]).to_owned()
}

/// One member of each item of a list.
#[track_caller]
fn each<'a>(list: &'a Value, member: &str) -> Vec<&'a str> {
    list["data"].as_array().unwrap().iter().map(|item| text(&item[member])).collect()
}

/// Asserts an error in Svix's usual form.
#[track_caller]
fn refused(answer: Answer, status: u16, code: &str) {
    assert_eq!((answer.status, answer.json["code"].as_str()), (status, Some(code)), "{}", answer.text);
    assert!(answer.json["detail"].is_string(), "{}", answer.text);
}

/// Asserts a 422 whose `loc`, joined by dots, is this.
#[track_caller]
fn invalid(answer: Answer, location: &str) {
    assert_eq!(answer.status, 422, "{}", answer.text);
    let item = &answer.json["detail"][0];
    let loc: Vec<_> = item["loc"].as_array().unwrap().iter().map(text).collect();
    assert_eq!(loc.join("."), location, "{}", answer.text);
    assert!(item["msg"].is_string() && item["type"].is_string(), "{}", answer.text);
}
