//! The event types of an OpenAPI document: one for each of its `webhooks`.

use anyhow::{Context, Result, bail, ensure};
use serde_json::Value;

use super::bundle::Bundle;
use super::import::{Imported, example_of_schema};
use super::references::{Chain, Place};
use crate::cli::output;

const METHODS: [&str; 5] = ["post", "put", "patch", "get", "delete"];

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum NameFrom {
    /// Its key in `webhooks`
    Key,
    /// Its `operationId`
    OperationId,
}

pub fn event_types(bundle: &mut Bundle, top: &Place, name_from: NameFrom) -> Result<Vec<Imported>> {
    check_version(top.value())?;
    let webhooks = bundle.resolver.chain(top.child("webhooks"))?;
    let webhooks = webhooks.members();
    ensure!(!webhooks.is_empty(), "it has no `webhooks`; `paths`, `callbacks` and `x-webhooks` are not read");
    let read = |(key, item)| webhook(bundle, key, item, name_from).with_context(|| format!("webhook {key}"));
    webhooks.into_iter().map(read).collect()
}

fn check_version(document: &Value) -> Result<()> {
    const NEEDED: &str = "only OpenAPI 3.1 and later have `webhooks`, and JSON Schema as their schemas";
    ensure!(document.get("swagger").is_none(), "it is a Swagger 2.0 document; {NEEDED}. Convert it to 3.1");
    ensure!(document.get("asyncapi").is_none(), "it is an AsyncAPI document, not an OpenAPI 3.1 one");
    let version = document.get("openapi").map(output::text).context(
        "it has no `openapi` member, so it is no OpenAPI document. For JSON Schemas, give the folder that they are in",
    )?;
    let minor = version.strip_prefix("3.").and_then(|rest| rest.split('.').next()?.parse::<u32>().ok());
    match minor {
        Some(1..) => Ok(()),
        Some(0) => bail!(
            "it is an OpenAPI {version} document; {NEEDED}. Convert it to 3.1: `x-webhooks` becomes `webhooks`, \
             and `nullable` a `type` that includes \"null\""
        ),
        None => bail!("`openapi` is {version}, and must be a version such as 3.1.0"),
    }
}

fn webhook(bundle: &mut Bundle, key: &str, item: Place, name_from: NameFrom) -> Result<Imported> {
    let item = bundle.resolver.chain(item)?;
    let operation =
        METHODS.into_iter().find_map(|method| item.get(method)).context("it has no operation, such as `post`")?;
    let operation = bundle.resolver.chain(operation)?;
    let body = follow(bundle, operation.get("requestBody"))?;
    let content = follow(bundle, body.get("content"))?;
    let media = follow(bundle, json_among(&content))?;
    if !content.members().is_empty() && json_among(&content).is_none() {
        output::note(format!("warning: {key} gets no schema, since its request body is not JSON"));
    }
    let schema = media.get("schema");
    let first_example = follow(bundle, media.get("examples"))?.members().into_iter().next().map(|(_, first)| first);
    let first_example = follow(bundle, first_example)?;
    if first_example.get("externalValue").is_some() {
        output::note(format!("warning: the example of {key} is an `externalValue`, which is not fetched"));
    }
    let example = media.get("example").or(first_example.get("value")).or(first_example.get("dataValue"));
    let of_schema = follow(bundle, schema.clone())?;
    let described = [&operation, &item, &body, &of_schema];
    Ok(Imported {
        name: match name_from {
            NameFrom::Key => key.to_owned(),
            NameFrom::OperationId => operation.text("operationId").context("it has no `operationId`")?,
        },
        description: described.iter().find_map(|each| each.text("description").or(each.text("summary"))),
        schema: schema.map(|schema| bundle.schema(&schema)).transpose()?,
        example: example.or(example_of_schema(&of_schema)),
    })
}

fn follow(bundle: &mut Bundle, place: Option<Place>) -> Result<Chain> {
    place.map_or(Ok(Chain::default()), |place| bundle.resolver.chain(place))
}

fn json_among(content: &Chain) -> Option<Place> {
    let rank = |media_type: &str| match media_type.split(';').next()?.trim().to_ascii_lowercase().as_str() {
        "application/json" => Some(0),
        other if other.ends_with("json") => Some(1),
        "application/*" | "*/*" => Some(2),
        _ => None,
    };
    let ranked = content.members().into_iter().filter_map(|(media_type, place)| Some((rank(media_type)?, place)));
    ranked.min_by_key(|(rank, _)| *rank).map(|(_, place)| place)
}
