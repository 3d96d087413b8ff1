//! An HMAC in a form that a receiver already verifies, sent beside the standard headers.

use std::fmt::Write;

use base64::{Engine, prelude::BASE64_STANDARD};
use hmac::{Hmac, KeyInit, Mac};
use hyper::header::{CONTENT_TYPE, HeaderName, HeaderValue, USER_AGENT};
use serde::{Deserialize, Serialize};
use sha1::Sha1;
use sha2::{Sha256, Sha512};
use utoipa::ToSchema;

use super::{headers, target::shared_value};
use crate::model::{Error, Result, limits::check_length};

const SECRET_BYTES: usize = 8 << 10;
const TEMPLATE_BYTES: usize = 1024;

/// An HMAC sent beside the standard headers.
#[derive(Clone, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct ExtraSignature {
    /// The header that carries it.
    #[schema(example = "X-Hub-Signature-256")]
    pub header: String,
    /// Any text. Its UTF-8 bytes are the key.
    pub secret: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub algorithm: Option<Algorithm>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub encoding: Option<Encoding>,
    /// What is signed: a template with `{body}`, `{timestamp}` and `{id}`. `{body}` if absent.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub content: Option<String>,
    /// The header's value: a template with `{signature}`, `{timestamp}` and `{id}`. `{signature}` if absent.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub value: Option<String>,
    /// A header that carries `{timestamp}`, in Unix seconds.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub timestamp_header: Option<String>,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
#[schema(as = ExtraSignatureAlgorithm)]
pub enum Algorithm {
    #[default]
    Sha256,
    Sha1,
    Sha512,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
#[schema(as = ExtraSignatureEncoding)]
pub enum Encoding {
    #[default]
    Hex,
    Base64,
}

impl ExtraSignature {
    /// The headers for one request. `id` and `timestamp` are those of the standard headers.
    pub fn sign(&self, id: &str, timestamp: &str, body: &[u8]) -> Result<Vec<(HeaderName, HeaderValue)>> {
        let content = parts(self.content()).map(|part| match part {
            Part::Text(text) => text.as_bytes(),
            Part::Placeholder("id") => id.as_bytes(),
            Part::Placeholder("timestamp") => timestamp.as_bytes(),
            Part::Placeholder(_) => body,
        });
        let digest = match self.algorithm.unwrap_or_default() {
            Algorithm::Sha256 => digest::<Hmac<Sha256>>(&self.secret, content),
            Algorithm::Sha1 => digest::<Hmac<Sha1>>(&self.secret, content),
            Algorithm::Sha512 => digest::<Hmac<Sha512>>(&self.secret, content),
        }?;
        let signature = match self.encoding.unwrap_or_default() {
            Encoding::Hex => digest.iter().fold(String::new(), |mut hex, byte| {
                write!(hex, "{byte:02x}").expect("a String takes any text");
                hex
            }),
            Encoding::Base64 => BASE64_STANDARD.encode(digest),
        };
        let value = parts(self.value()).map(|part| match part {
            Part::Text(text) => text,
            Part::Placeholder("id") => id,
            Part::Placeholder("timestamp") => timestamp,
            Part::Placeholder(_) => &signature,
        });
        let values = self.header_names().zip([value.collect(), timestamp.to_owned()]);
        values.map(|((_, name), value)| Ok((headers::parse_name(name)?, shared_value(value)?))).collect()
    }

    /// The headers that it sets, each after the member that names it.
    pub(super) fn header_names(&self) -> impl Iterator<Item = (&'static str, &str)> {
        let stamped = self.timestamp_header.as_deref().map(|name| ("extraSignature.timestampHeader", name));
        [("extraSignature.header", self.header.as_str())].into_iter().chain(stamped)
    }

    pub(super) fn check(&self) -> Result<()> {
        for (field, name) in self.header_names() {
            let parsed = headers::check_header_name(field, name)?;
            if headers::is_reserved(&parsed) || parsed == CONTENT_TYPE || parsed == USER_AGENT {
                return Err(Error::invalid(format!("{field}: {name} {}", headers::RESERVED_CAUSE)));
            }
        }
        if self.timestamp_header.as_ref().is_some_and(|name| name.eq_ignore_ascii_case(&self.header)) {
            return Err(Error::invalid("extraSignature.timestampHeader: is the same as extraSignature.header"));
        }
        if self.secret.is_empty() {
            return Err(Error::invalid("extraSignature.secret: is empty"));
        }
        check_length("extraSignature.secret", &self.secret, SECRET_BYTES)?;

        let signed = placeholders("extraSignature.content", self.content(), "body")?;
        if signed.is_empty() {
            return Err(Error::invalid(
                "extraSignature.content: has no placeholder such as {body}, so it never varies",
            ));
        }
        // Each would hash up to 1 MiB again, on the threads that all tenants share.
        if signed.iter().filter(|name| **name == "body").count() > 1 {
            return Err(Error::invalid("extraSignature.content: has {body} more than once"));
        }
        if !placeholders("extraSignature.value", self.value(), "signature")?.contains(&"signature") {
            return Err(Error::invalid("extraSignature.value: has no {signature}"));
        }
        if !headers::is_printable(self.value()) {
            return Err(Error::invalid("extraSignature.value: must be printable ASCII, with no line break"));
        }
        Ok(())
    }

    fn content(&self) -> &str {
        self.content.as_deref().unwrap_or("{body}")
    }

    fn value(&self) -> &str {
        self.value.as_deref().map_or("{signature}", str::trim)
    }
}

fn digest<'a, M: Mac + KeyInit>(secret: &str, content: impl Iterator<Item = &'a [u8]>) -> Result<Vec<u8>> {
    let mut mac = M::new_from_slice(secret.as_bytes()).map_err(Error::internal)?;
    content.for_each(|bytes| mac.update(bytes));
    Ok(mac.finalize().into_bytes().to_vec())
}

enum Part<'a> {
    Text(&'a str),
    Placeholder(&'a str),
}

/// A word in braces is a placeholder. Any other brace is text, so that a template may be JSON.
fn parts(mut template: &str) -> impl Iterator<Item = Part<'_>> {
    std::iter::from_fn(move || {
        let is_word = |name: &str| !name.is_empty() && name.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'_');
        let braced = template.strip_prefix('{').and_then(|rest| rest.split_once('}'));
        if let Some((name, rest)) = braced.filter(|(name, _)| is_word(name)) {
            template = rest;
            return Some(Part::Placeholder(name));
        }
        let next_brace = template.match_indices('{').map(|(at, _)| at).find(|at| *at > 0);
        let (text, rest) = template.split_at(next_brace.unwrap_or(template.len()));
        template = rest;
        (!text.is_empty()).then_some(Part::Text(text))
    })
}

/// Those of a template that may have `own`, the id and the timestamp.
fn placeholders<'a>(field: &str, template: &'a str, own: &str) -> Result<Vec<&'a str>> {
    check_length(field, template, TEMPLATE_BYTES)?;
    let names = parts(template).filter_map(|part| if let Part::Placeholder(name) = part { Some(name) } else { None });
    let names: Vec<_> = names.collect();
    match names.iter().find(|name| ![own, "id", "timestamp"].contains(name)) {
        Some(name) => Err(Error::invalid(format!(
            "{field}: cannot have {{{name}}}; it knows {{{own}}}, {{timestamp}} and {{id}}"
        ))),
        None => Ok(names),
    }
}
