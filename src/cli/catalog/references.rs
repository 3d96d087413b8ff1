//! Places in the documents of a folder, and the `$ref`s that lead from one to another.

use std::path::{Path, PathBuf};
use std::{collections::HashMap, fmt, rc::Rc};

use anyhow::{Context, Result, bail, ensure};
use percent_encoding::percent_decode_str;
use serde_json::Value;

use super::files::{Document, Folder};

const MAX_HOPS: usize = 100;

#[derive(Clone)]
pub struct Place {
    pub document: Rc<Document>,
    /// A JSON pointer.
    pub pointer: String,
}

impl Place {
    pub fn top(document: Rc<Document>) -> Self {
        Self { document, pointer: String::new() }
    }

    pub fn value(&self) -> &Value {
        self.document.value.pointer(&self.pointer).unwrap_or(&Value::Null)
    }

    pub fn child(&self, name: &str) -> Self {
        let step = name.replace('~', "~0").replace('/', "~1");
        Self { document: self.document.clone(), pointer: format!("{}/{step}", self.pointer) }
    }

    pub fn members(&self) -> impl Iterator<Item = (&str, Self)> {
        self.value().as_object().into_iter().flatten().map(|(name, _)| (name.as_str(), self.child(name)))
    }

    /// Itself and what holds it, from the inside out.
    pub fn outwards(&self) -> impl Iterator<Item = Self> {
        let ends = std::iter::once(self.pointer.len()).chain(self.pointer.rmatch_indices('/').map(|(end, _)| end));
        ends.map(|end| Self { document: self.document.clone(), pointer: self.pointer[..end].into() })
    }
}

impl fmt::Display for Place {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}#{}", self.document.path.display(), self.pointer)
    }
}

pub struct Resolver {
    pub folder: Folder,
    /// By file, once one of its anchors is asked for.
    anchors: HashMap<PathBuf, HashMap<String, Vec<Place>>>,
}

impl Resolver {
    pub fn new(folder: Folder) -> Self {
        Self { folder, anchors: HashMap::new() }
    }

    /// Where the `$ref` of the object at `from` leads, if it has one.
    pub fn target(&mut self, from: &Place) -> Result<Option<Place>> {
        let Some(reference) = from.value().get("$ref") else { return Ok(None) };
        let text = reference.as_str().with_context(|| {
            format!("the $ref at {from} is not a string; in YAML, one that begins with # needs quotes")
        })?;
        self.resolve(from, text).map(Some).with_context(|| format!("cannot follow the $ref {text:?} at {from}"))
    }

    /// The object at `place`, and those that its `$ref` leads to in turn.
    pub fn chain(&mut self, place: Place) -> Result<Chain> {
        let mut places = vec![place];
        while let Some(next) = self.target(&places[places.len() - 1])? {
            ensure!(places.len() < MAX_HOPS, "the $ref at {} leads in a circle, or over {MAX_HOPS} more", places[0]);
            places.push(next);
        }
        Ok(Chain(places))
    }

    fn resolve(&mut self, from: &Place, reference: &str) -> Result<Place> {
        let (file, fragment) = reference.split_once('#').unwrap_or((reference, ""));
        let is_url = file.starts_with("//") || url::Url::parse(file).is_ok();
        ensure!(
            !is_url,
            "it is a URL, and nothing is fetched; save the file in the folder, and refer to it by its path"
        );
        let (file, fragment) = (percent_decode_str(file).decode_utf8()?, percent_decode_str(fragment).decode_utf8()?);
        let mut bases = Vec::new();
        if file.is_empty() {
            // A schema with an `$id` is a document of its own. Many refer to the file's components all the same.
            let has_id = |place: &Place| place.value()["$id"].as_str().is_some_and(|id| !id.starts_with('#'));
            bases.extend(from.outwards().find(has_id));
            bases.push(Place::top(from.document.clone()));
        } else {
            let beside = from.document.path.parent().unwrap_or(Path::new(""));
            bases.push(Place::top(self.folder.open(&beside.join(&*file))?));
        }
        if !fragment.is_empty() && !fragment.starts_with('/') {
            return self.anchor(&bases[0], &fragment);
        }
        let mut candidates = bases.into_iter().map(|base| Place { pointer: base.pointer + &fragment, ..base });
        candidates.find(|place| place.document.value.pointer(&place.pointer).is_some()).context("nothing is there")
    }

    fn anchor(&mut self, base: &Place, name: &str) -> Result<Place> {
        let anchors = self.anchors.entry(base.document.path.clone()).or_insert_with(|| {
            let mut found = HashMap::new();
            find_anchors(&base.document.value, &Place::top(base.document.clone()), &mut found);
            found
        });
        let named = anchors.get(name).map_or(&[][..], Vec::as_slice);
        let within = named.iter().filter(|place| place.outwards().any(|outer| outer.pointer == base.pointer));
        match (&within.collect::<Vec<_>>()[..], named) {
            (&[only], _) | ([], [only]) => Ok(only.clone()),
            (_, []) => bail!("no schema has that $anchor; a JSON pointer begins with #/"),
            _ => bail!("several schemas have that $anchor"),
        }
    }
}

fn find_anchors(value: &Value, place: &Place, found: &mut HashMap<String, Vec<Place>>) {
    let by_id = || value["$id"].as_str()?.strip_prefix('#');
    if let Some(name) = value["$anchor"].as_str().or(value["$dynamicAnchor"].as_str()).or_else(by_id) {
        found.entry(name.to_owned()).or_default().push(place.clone());
    }
    for (name, member) in value.as_object().into_iter().flatten() {
        find_anchors(member, &place.child(name), found);
    }
    for (index, item) in value.as_array().into_iter().flatten().enumerate() {
        find_anchors(item, &place.child(&index.to_string()), found);
    }
}

/// An object with its `$ref`s followed. A member beside a `$ref` overrides that of its target.
#[derive(Default)]
pub struct Chain(Vec<Place>);

impl Chain {
    pub fn get(&self, name: &str) -> Option<Place> {
        self.0.iter().find(|place| place.value().get(name).is_some()).map(|place| place.child(name))
    }

    pub fn text(&self, name: &str) -> Option<String> {
        self.get(name)?.value().as_str().map(str::trim).filter(|text| !text.is_empty()).map(str::to_owned)
    }

    pub fn members(&self) -> Vec<(&str, Place)> {
        let mut seen = std::collections::HashSet::from(["$ref"]);
        self.0.iter().flat_map(Place::members).filter(|(name, _)| seen.insert(*name)).collect()
    }
}
