//! The listener, authentication, and the routes that manage tenants.

mod access;
mod bad_input;
mod credentials;
mod endpoints;
mod https;
pub mod killbill;
mod listener;
mod openapi;
mod secrecy;
mod tenants;

use serde_json::{Value, json};

use crate::support::{Client, owned_text};

/// One member of each item in a list's answer.
fn column(page: &Value, member: &str) -> Vec<String> {
    page["data"].as_array().unwrap().iter().map(|item| owned_text(&item[member])).collect()
}

/// One member of each item on every page.
async fn paged_column(client: &Client, path: &str, member: &str) -> Vec<String> {
    let (mut all, mut cursor) = (Vec::new(), String::new());
    loop {
        let page = client.get(&format!("{path}?limit=2&cursor={cursor}")).await.expect(200);
        let items = column(&page, member);
        assert!((1..=2).contains(&items.len()), "{page}");
        all.extend(items);
        match page["nextCursor"].as_str() {
            Some(next) => cursor = next.to_owned(),
            None => return all,
        }
    }
}

fn an_event() -> Value {
    json!({"eventType": "invoice.paid", "payload": {"amount": 5}})
}
