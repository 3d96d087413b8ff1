//! An endpoint's own request headers.

use std::collections::{BTreeMap, HashSet};

use hyper::header::{HeaderName, HeaderValue};

use super::target::shared_value;
use crate::model::{Error, Result, limits::check_name};

pub type Headers = BTreeMap<String, String>;

const MAX_HEADERS: usize = 64;
const MAX_BYTES: usize = 16 << 10;

/// Set by Pushcart, or able to change how the request is framed or routed.
const RESERVED: [&str; 14] = [
    "connection",
    "content-encoding",
    "content-length",
    "expect",
    "host",
    "keep-alive",
    "te",
    "traceparent",
    "trailer",
    "transfer-encoding",
    "upgrade",
    "webhook-id",
    "webhook-signature",
    "webhook-timestamp",
];
/// Reserved at the endpoints that get them: the id, the timestamp and the signature.
pub const SVIX: [&str; 3] = ["svix-id", "svix-timestamp", "svix-signature"];
const RESERVED_PREFIXES: [&str; 2] = ["proxy-", "pushcart-"];
pub(super) const RESERVED_CAUSE: &str = "is reserved, because the sender or HTTP itself sets it";

pub(super) fn check(headers: &Headers) -> Result<()> {
    if headers.len() > MAX_HEADERS {
        return Err(Error::invalid(format!("headers: more than the limit of {MAX_HEADERS}")));
    }
    if headers.iter().map(|(name, value)| name.len() + value.len()).sum::<usize>() > MAX_BYTES {
        return Err(Error::invalid(format!("headers: longer together than the limit of {MAX_BYTES} bytes")));
    }
    let mut seen = HashSet::new();
    for (name, value) in headers {
        let lower = check_header_name("headers", name)?;
        let refuse = |cause| Err(Error::invalid(format!("headers.{name}: {cause}")));
        if is_reserved(&lower) {
            return refuse(RESERVED_CAUSE);
        }
        if !seen.insert(lower) {
            return refuse("is given twice; header names ignore letter case");
        }
        if !is_printable(value) {
            return refuse("the value must be printable ASCII, with no line break");
        }
    }
    Ok(())
}

pub(super) fn check_header_name(field: &str, name: &str) -> Result<HeaderName> {
    check_name(&format!("{field}: a name"), name)?;
    name.parse().map_err(|_| Error::invalid(format!("{field}: {name:?} is not a valid header name")))
}

pub(super) fn is_reserved(name: &HeaderName) -> bool {
    RESERVED.contains(&name.as_str()) || RESERVED_PREFIXES.iter().any(|prefix| name.as_str().starts_with(prefix))
}

pub(super) fn is_printable(value: &str) -> bool {
    value.bytes().all(|byte| byte.is_ascii_graphic() || matches!(byte, b' ' | b'\t'))
}

pub(super) fn parse(headers: &Headers) -> Result<Vec<(HeaderName, HeaderValue)>> {
    headers.iter().map(|(name, value)| Ok((parse_name(name)?, shared_value(value.trim().to_owned())?))).collect()
}

pub(super) fn find<'a>(headers: &'a Headers, name: &str) -> Option<&'a str> {
    headers.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|(_, value)| value.as_str())
}

pub(super) fn parse_name(name: &str) -> Result<HeaderName> {
    name.parse().map_err(|_| Error::invalid(format!("headers: {name:?} is not a valid header name")))
}
