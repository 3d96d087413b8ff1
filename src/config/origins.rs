//! The origins of other sites' pages, written as browsers write them.

use url::{Host, Url};

use super::values::Raw;

const FORM: &str = "such as https://app.example.com or http://localhost:3000";

pub fn list(raw: &Raw) -> Result<Vec<String>, String> {
    raw.list()?.iter().map(|item| parse(item).map(|url| url.origin().ascii_serialization())).collect()
}

/// Browsers ignore an entry of `frame-ancestors` whose host is not made of letters, digits, hyphens and dots.
pub fn list_for_framing(raw: &Raw) -> Result<Vec<String>, String> {
    let origins = list(raw)?;
    match origins.iter().find(|origin| origin.contains(['[', '_'])) {
        Some(origin) => Err(format!("browsers cannot be told to let {origin} frame a page; use a plain host name")),
        None => Ok(origins),
    }
}

fn parse(item: &str) -> Result<Url, String> {
    if item.contains('@') {
        return Err(format!("an origin holds no user name or password; give one {FORM}"));
    }
    if item.contains('*') {
        return Err(format!("{item:?} has a wildcard; list each origin, {FORM}"));
    }
    if item.contains(char::is_whitespace) {
        return Err(format!("{item:?} holds a space; put commas between origins"));
    }
    let is_plain = |name: &str| name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-._".contains(&byte));
    let url = Url::parse(item)
        .ok()
        .filter(|url| matches!(url.scheme(), "http" | "https"))
        .filter(|url| !matches!(url.host(), Some(Host::Domain(name)) if !is_plain(name)))
        .ok_or_else(|| format!("{item:?} is not an origin with http:// or https://, {FORM}"))?;
    if url.path() != "/" || url.query().is_some() || url.fragment().is_some() {
        let origin = url.origin().ascii_serialization();
        return Err(format!("{item:?} has a path, but only a whole origin can be allowed: give {origin}"));
    }
    Ok(url)
}
