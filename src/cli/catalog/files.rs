//! Reads JSON and YAML files from one folder, and from nowhere else, within one bound for them all.

use std::collections::HashMap;
use std::io::Read;
use std::path::{Component, Path, PathBuf};
use std::{fs::File, rc::Rc};

use anyhow::{Context, Result, anyhow, bail, ensure};
use serde_json::Value;

use crate::model::{json_error, limits::NESTING, text};

pub const MAX_FILES: usize = 10_000;
const MAX_BYTES: usize = 64 << 20;
/// A parsed value takes about a hundred bytes, however short its text.
const MAX_VALUES: usize = 4_000_000;

pub struct Document {
    /// Within the folder.
    pub path: PathBuf,
    pub value: Value,
}

pub struct Folder {
    root: PathBuf,
    read: HashMap<PathBuf, Rc<Document>>,
    file_bytes: usize,
    /// With YAML's aliases written out.
    parsed: Weight,
}

#[derive(Default)]
pub struct Weight {
    values: usize,
    text_bytes: usize,
}

impl Weight {
    pub fn add(&mut self, value: &Value) {
        self.values += 1;
        match value {
            Value::String(text) => self.text_bytes += text.len(),
            Value::Array(items) => items.iter().for_each(|item| self.add(item)),
            Value::Object(members) => members.iter().for_each(|(name, member)| {
                self.text_bytes += name.len();
                self.add(member);
            }),
            _ => {}
        }
    }

    /// As JSON it is no shorter than this.
    pub fn least_bytes(&self) -> usize {
        self.text_bytes + 2 * self.values
    }
}

impl Folder {
    /// `root` has no link in it.
    pub fn new(root: PathBuf) -> Self {
        Self { root, read: HashMap::new(), file_bytes: 0, parsed: Weight::default() }
    }

    /// `path` is relative to the folder.
    pub fn open(&mut self, path: &Path) -> Result<Rc<Document>> {
        let outside = || format!("it leads out of the folder {}", self.root.display());
        let mut plain = PathBuf::new();
        for part in path.components() {
            match part {
                Component::Normal(name) => plain.push(name),
                Component::CurDir => {}
                Component::ParentDir => ensure!(plain.pop(), outside()),
                Component::RootDir | Component::Prefix(_) => bail!("it is an absolute path; use a relative one"),
            }
        }
        let real = self.root.join(&plain).canonicalize().with_context(|| format!("cannot read {}", plain.display()))?;
        let path = real.strip_prefix(&self.root).map_err(|_| anyhow!("{}, by a symbolic link", outside()))?.to_owned();
        if let Some(known) = self.read.get(&path) {
            return Ok(known.clone());
        }
        let value = self.parse(&real).with_context(|| format!("cannot read {}", plain.display()))?;
        let document = Rc::new(Document { path: path.clone(), value });
        self.read.insert(path, document.clone());
        Ok(document)
    }

    fn parse(&mut self, file: &Path) -> Result<Value> {
        ensure!(self.read.len() < MAX_FILES, "more than the limit of {MAX_FILES} files");
        // Opening a pipe could wait for ever.
        ensure!(file.is_file(), "it is not a file");
        let mut bytes = Vec::new();
        File::open(file)?.take((MAX_BYTES - self.file_bytes) as u64 + 1).read_to_end(&mut bytes)?;
        ensure!(self.file_bytes + bytes.len() <= MAX_BYTES, "over the limit of {} MiB for all files", MAX_BYTES >> 20);
        self.file_bytes += bytes.len();
        let text = text::decode_file(&bytes).map_err(|error| anyhow!("{error}; save the file as UTF-8"))?;
        ensure!(!text.trim().is_empty(), "it is empty");
        let value = if has_extension(file, &["json"]) {
            let describe = |cause| anyhow!("not valid JSON: {}", json_error::describe(text.as_bytes(), &cause));
            serde_json::from_str(&text).map_err(describe)?
        } else {
            parse_yaml(&text)?
        };
        self.parsed.add(&value);
        ensure!(self.parsed.values <= MAX_VALUES && self.parsed.text_bytes <= MAX_BYTES, too_much());
        Ok(value)
    }
}

pub fn has_extension(file: &Path, extensions: &[&str]) -> bool {
    file.extension().is_some_and(|own| extensions.iter().any(|extension| own.eq_ignore_ascii_case(extension)))
}

fn too_much() -> String {
    let mebibytes = MAX_BYTES >> 20;
    format!("over the limit of {MAX_VALUES} values or {mebibytes} MiB for all files, with any aliases written out")
}

/// YAML 1.2, which OpenAPI asks for: `NO` and `1_000` are strings.
fn parse_yaml(text: &str) -> Result<Value> {
    let options = serde_saphyr::options! {
        budget: serde_saphyr::budget! {
            max_nodes: 2 * MAX_VALUES,
            max_events: 3 * MAX_VALUES,
            max_total_scalar_bytes: MAX_BYTES,
            max_depth: NESTING,
            enforce_alias_anchor_ratio: false,
        },
        strict_booleans: true,
        allow_numeric_underscores: false,
        with_snippet: false,
    };
    serde_saphyr::from_str_with_options(text, options).map_err(|cause| {
        anyhow!("not usable as YAML: {}", cause.render_with_formatter(&serde_saphyr::UserMessageFormatter))
    })
}
