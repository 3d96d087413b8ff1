//! Serves the OpenAPI document, with what all operations share added to it, and a page to browse it.

mod examples;

use std::sync::LazyLock;

use axum::Router;
use axum::http::Method;
use axum::http::header::CONTENT_TYPE;
use axum::routing::get;
use bytes::Bytes;
use serde_json::{Value, json};
use utoipa::{PartialSchema, openapi::OpenApi};
use utoipa_swagger_ui::SwaggerUi;

use super::idempotency;
use super::problem::{self, Problem};
use super::state::WebState;
use crate::model::{Error, Result};

const PATH: &str = "/openapi.json";
const PAGE_SCRIPT: &str = include_str!("page.js");

/// The page shows them in this order, in which a new user needs them, and any others after them.
const TAGS: [&str; 4] = ["tenants", "endpoints", "events", "deliveries"];

/// Any operation may return these.
const PROBLEMS: [(&str, &str); 9] = [
    ("400", "The request is not valid"),
    ("401", "The credentials are missing or wrong"),
    ("403", "The credentials do not allow this"),
    ("404", "There is no such object, or it is another tenant's"),
    ("408", "The body arrived too slowly"),
    ("413", "The body is over a limit"),
    ("429", "Too many requests; repeat after Retry-After"),
    ("500", "An internal error"),
    ("503", "The server is overloaded or its database is unavailable; repeat after Retry-After"),
];

/// Each path parameter with the segment before it, and its description.
const PATH_PARAMETERS: [(&str, &str); 12] = [
    ("tenants/{t}", "The tenant's id or apiKey"),
    ("endpoints/{id}", "The endpoint's id or uid"),
    ("events/{id}", "The event's id"),
    ("deliveries/{id}", "The delivery's id"),
    ("tokens/{id}", "The token's id"),
    ("keys/{id}", "The key's id"),
    ("broadcasts/{id}", "The broadcast's id"),
    ("recoveries/{id}", "The recovery's id"),
    ("rejects/{id}", "The reject's id"),
    ("plugins/{name}", "The plugin's name"),
    ("sources/{name}", "The source's name"),
    ("relay/{token}", "A token of scope `relay`"),
];

pub fn routes(generated: &OpenApi, prefix: &str) -> Result<Router<WebState>> {
    let mut document = complete(generated).map_err(Error::internal)?;
    if !prefix.is_empty() {
        // Without a host, so that the page sends its requests to where it came from.
        document["servers"] = json!([{ "url": prefix }]);
    }
    let document = Bytes::from(document.to_string());
    let script =
        Bytes::from(PAGE_SCRIPT.replace(&json!(PATH).to_string(), &json!(format!("{prefix}{PATH}")).to_string()));
    Ok(Router::from(SwaggerUi::new("/docs"))
        .route("/docs/swagger-initializer.js", get(async move || ([(CONTENT_TYPE, "text/javascript")], script)))
        .route(PATH, get(async move || ([(CONTENT_TYPE, "application/json")], document))))
}

/// The query parameters of a native route. `None` for Kill Bill's, which ignore those that they do not know.
pub fn query_names(method: &Method, route: &str) -> Option<Vec<&'static str>> {
    static DOCUMENT: LazyLock<Value> = LazyLock::new(|| json!(super::v1::managing().into_openapi().paths));
    let parameters = DOCUMENT[route][method.as_str().to_ascii_lowercase()]["parameters"].as_array()?;
    Some(parameters.iter().filter(|given| given["in"] == "query").filter_map(|given| given["name"].as_str()).collect())
}

fn complete(generated: &OpenApi) -> serde_json::Result<Value> {
    let mut document = serde_json::to_value(generated)?;
    document["info"] = json!({
        "title": "Pushcart",
        "version": env!("CARGO_PKG_VERSION"),
        "description": "Publish events, and manage the endpoints that they are delivered to. \
                        In paths, {t} is a tenant's id or its apiKey.",
        "license": { "name": env!("CARGO_PKG_LICENSE"), "identifier": env!("CARGO_PKG_LICENSE") },
    });
    document["tags"] = TAGS.iter().map(|name| json!({ "name": name })).collect();
    document["security"] = json!([{ "basic": [] }, { "token": [] }, { "apiKey": [], "apiSecret": [] }]);
    let components = &mut document["components"];
    components["schemas"]["Problem"] = serde_json::to_value(Problem::schema())?;
    components["securitySchemes"] = json!({
        "basic": { "type": "http", "scheme": "basic", "description": "The admin's, or a tenant's apiKey and apiSecret" },
        "token": { "type": "http", "scheme": "bearer", "description": "A server key, or one of a tenant's tokens" },
        "apiKey": { "type": "apiKey", "in": "header", "name": "X-Killbill-ApiKey" },
        "apiSecret": { "type": "apiKey", "in": "header", "name": "X-Killbill-ApiSecret" },
    });

    let schemas = json!({ "components": document["components"] });
    for (path, item) in members(&mut document["paths"]) {
        for (method, operation) in members(item) {
            if idempotency::applies_to(method, path) {
                add_idempotency_key(operation);
            }
            if let Some(Value::Array(parameters)) = operation.get_mut("parameters") {
                describe_path_parameters(path, parameters);
            }
            if let Some(body) = operation.get_mut("requestBody") {
                mark_optional(body, &schemas);
            }
            examples::add(operation);
            if let Some(responses) = operation.get_mut("responses") {
                add_problems(responses);
            }
        }
    }
    Ok(document)
}

fn add_idempotency_key(operation: &mut Value) {
    let mut parameters = operation["parameters"].as_array().cloned().unwrap_or_default();
    parameters.push(json!({
        "name": idempotency::HEADER,
        "in": "header",
        "required": false,
        "description": "For 24 hours, a repeat with the same credentials, path and body gets the first answer",
        "schema": { "type": "string", "minLength": 1, "maxLength": 255 },
    }));
    operation["parameters"] = parameters.into();
    let (cause, conflict) =
        ("The Idempotency-Key is another request's", &mut operation["responses"]["409"]["description"]);
    *conflict = conflict.as_str().map_or(cause.into(), |other| format!("{other}. {cause}")).into();
}

/// utoipa infers them from the handler's `Path`, with no description, and lists them last.
fn describe_path_parameters(path: &str, parameters: &mut [Value]) {
    let placeholder = |parameter: &Value| format!("{{{}}}", parameter["name"].as_str().unwrap_or_default());
    parameters.sort_by_key(|parameter| path.find(&placeholder(parameter)).unwrap_or(usize::MAX));
    for (segments, description) in PATH_PARAMETERS.into_iter().filter(|(segments, _)| path.contains(segments)) {
        if let Some(parameter) = parameters.iter_mut().find(|parameter| segments.ends_with(&placeholder(parameter))) {
            parameter["description"] = description.into();
        }
    }
}

/// An empty body counts as `{}`, so one with no required member may be left out.
fn mark_optional(body: &mut Value, schemas: &Value) {
    let reference = body["content"]["application/json"]["schema"]["$ref"].as_str();
    let schema = reference.and_then(|reference| schemas.pointer(reference.trim_start_matches('#')));
    if schema.is_some_and(|schema| schema["properties"].is_object() && schema["required"].is_null()) {
        body["required"] = false.into();
    }
}

fn add_problems(responses: &mut Value) {
    for (status, description) in PROBLEMS {
        if responses.get(status).is_none() {
            responses[status] = json!({ "description": description });
        }
    }
    for (_, response) in members(responses).filter(|(status, _)| status.starts_with(['4', '5'])) {
        response["content"] = json!({ problem::MEDIA_TYPE: { "schema": { "$ref": "#/components/schemas/Problem" } } });
    }
}

fn members(object: &mut Value) -> impl Iterator<Item = (&String, &mut Value)> {
    object.as_object_mut().into_iter().flatten()
}
