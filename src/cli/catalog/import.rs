//! Makes a version of a catalog from an OpenAPI document, or from a folder of JSON Schemas.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use serde_json::{Value, json};

use super::bundle::Bundle;
use super::files::{Folder, MAX_FILES, has_extension};
use super::openapi::{self, NameFrom};
use super::references::{Chain, Place, Resolver};
use crate::cli::{arguments::without_nulls, output};
use crate::model::limits::REQUEST_BYTES;
use crate::services::catalog::{Version, check_name, examine};

#[derive(clap::Args)]
pub struct Source {
    /// An OpenAPI 3.1 document in JSON or YAML, or a folder with a JSON Schema for each type
    #[arg(value_name = "FILE")]
    path: PathBuf,
    /// Refuse other types, and payloads that break their schema
    #[arg(long)]
    enforce: bool,
    /// When it takes over: 2030-01-31T12:00:00Z, or 2030-01-31 (UTC) [default: now]
    #[arg(long, value_name = "TIME")]
    effective_date: Option<String>,
    /// What names a webhook's type
    #[arg(long, value_name = "SOURCE", default_value = "key")]
    name_from: NameFrom,
}

pub struct Imported {
    pub name: String,
    pub description: Option<String>,
    pub schema: Option<Value>,
    pub example: Option<Place>,
}

/// The same files always give the same text. It has passed the server's checks, so it needs a large stack.
pub fn catalog(source: &Source) -> Result<Value> {
    let path = source.path.canonicalize().with_context(|| format!("cannot read {}", source.path.display()))?;
    read(source, &path).and_then(checked).with_context(|| format!("cannot import {}", source.path.display()))
}

fn read(source: &Source, path: &Path) -> Result<Value> {
    let (root, file) = match (path.parent(), path.file_name()) {
        (Some(parent), Some(file)) if !path.is_dir() => (parent, Some(Path::new(file))),
        _ => (path, None),
    };
    let mut bundle = Bundle::new(Resolver::new(Folder::new(root.to_owned())));
    let imported = match file {
        Some(file) => {
            let top = Place::top(bundle.resolver.folder.open(file)?);
            openapi::event_types(&mut bundle, &top, source.name_from)?
        }
        None => types_in_folder(&mut bundle, root)?,
    };
    let mut types = Vec::new();
    for Imported { name, description, schema, example } in imported {
        check_name(&name).map_err(|error| anyhow!("the type's name {name:?} {error}"))?;
        let description = bundle.data(&description.into())?;
        let example = example.map(|example| bundle.data(example.value())).transpose()?;
        let listed = json!({"name": name, "description": description, "schema": schema, "example": example});
        types.push(without_nulls(listed));
    }
    let definitions = Some(bundle.definitions()?).filter(|definitions| !definitions.is_empty());
    if let Some(place) = bundle.nullable {
        output::note(format!(
            "warning: `nullable`, as at {place}, lets no null through since OpenAPI 3.1; add \"null\" to the `type`"
        ));
    }
    let (date, enforce) = (&source.effective_date, source.enforce);
    Ok(without_nulls(json!({"effectiveDate": date, "enforce": enforce, "eventTypes": types, "$defs": definitions})))
}

/// One for each file at its top. The rest are there to be referred to.
fn types_in_folder(bundle: &mut Bundle, root: &Path) -> Result<Vec<Imported>> {
    let mut files = Vec::new();
    for entry in root.read_dir()? {
        let file = PathBuf::from(entry?.file_name());
        if has_extension(&file, &["json", "yaml", "yml"]) && !file.to_string_lossy().starts_with(['.', '_']) {
            ensure!(files.len() < MAX_FILES, "more than the limit of {MAX_FILES} files");
            files.push(file);
        }
    }
    ensure!(!files.is_empty(), "the folder has no .json, .yaml or .yml file; its subfolders are not searched");
    files.sort();
    files.iter().map(|file| type_in_file(bundle, file).with_context(|| file.display().to_string())).collect()
}

fn type_in_file(bundle: &mut Bundle, file: &Path) -> Result<Imported> {
    let top = Place::top(bundle.resolver.folder.open(file)?);
    let is_api = ["openapi", "swagger"].iter().any(|member| top.value().get(member).is_some());
    ensure!(!is_api, "it describes an API, and is no JSON Schema; give this file in place of its folder");
    let (stem, schema) = (file.file_stem().unwrap_or_default().to_string_lossy(), bundle.resolver.chain(top.clone())?);
    Ok(Imported {
        name: stem.strip_suffix(".schema").unwrap_or(&stem).to_owned(),
        description: schema.text("description").or(schema.text("title")),
        schema: Some(json!({"$ref": bundle.refer_to(top)})),
        example: example_of_schema(&schema),
    })
}

pub fn example_of_schema(schema: &Chain) -> Option<Place> {
    let listed = schema.get("examples").filter(|examples| examples.value().get(0).is_some());
    listed.map(|examples| examples.child("0")).or(schema.get("example"))
}

/// Examples in real documents often lag behind their schemas, which is no reason to refuse the rest.
fn checked(mut catalog: Value) -> Result<Value> {
    let json = catalog.to_string();
    ensure!(json.len() <= REQUEST_BYTES, "the catalog would be over the limit of {} MiB", REQUEST_BYTES >> 20);
    for bad in examine(&Version::parse(&json, Some(chrono::Utc::now()))?)? {
        output::note(format!("warning: an example is left out: {}", bad.cause));
        if let Some(listed) = catalog["eventTypes"][bad.index].as_object_mut() {
            listed.shift_remove("example");
        }
    }
    Ok(catalog)
}
