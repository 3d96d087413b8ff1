//! Where an endpoint's URL leads, parsed once so that sending need not.

use std::sync::Arc;

use hyper::{header::HeaderValue, http::uri::PathAndQuery};
use percent_encoding::percent_decode_str;
use url::{Host, Position, Url};

use super::broker::{BrokerTarget, Scheme};
use super::credentials::basic_authorization;
use super::sqs::SqsTarget;
use crate::model::limits::{URL_BYTES, check_name};
use crate::model::{Error, Result};

#[derive(Clone)]
pub enum Target {
    Http(HttpTarget),
    Broker(BrokerTarget),
    /// A notification plugin in this process, from `handler:<name>`.
    Handler(String),
    #[cfg_attr(not(feature = "sqs"), allow(dead_code, reason = "only a build with the feature `sqs` reads it"))]
    Sqs(SqsTarget),
    /// Nowhere, until the receiver asks.
    Pull,
}

#[derive(Clone)]
pub struct HttpTarget {
    pub origin: Arc<Origin>,
    /// Without a user, a password or a fragment.
    pub url: Url,
    /// The `Host` header.
    pub authority: HeaderValue,
    /// From `user:password@`.
    pub authorization: Option<HeaderValue>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Origin {
    pub https: bool,
    /// Every spelling of an IP address has become the address.
    pub host: Host,
    pub port: u16,
}

impl Target {
    pub fn parse(text: &str) -> Result<Self> {
        if let Some(scheme) = Scheme::of(text) {
            return BrokerTarget::parse(text, scheme).map(Self::Broker);
        }
        if let Some(rest) = text.strip_prefix(crate::model::pull::URL) {
            return if rest.is_empty() { Ok(Self::Pull) } else { Err(Error::invalid("takes nothing after pull:")) };
        }
        if let Some(queue) = text.strip_prefix("sqs+") {
            return SqsTarget::parse(queue).map(Self::Sqs);
        }
        let Some(name) = text.strip_prefix("handler:") else {
            if text.contains("://") && Url::parse(text).is_ok_and(|url| !matches!(url.scheme(), "http" | "https")) {
                return Err(Error::invalid(
                    "must be an http or https URL, or one of nats, amqp, kafka or sqs+https, or pull:",
                ));
            }
            return HttpTarget::parse(text).map(Self::Http);
        };
        check_name("the handler's name", name)?;
        if name.is_empty() {
            return Err(Error::invalid("names no handler: write handler:<name>"));
        }
        Ok(Self::Handler(name.to_owned()))
    }
}

impl HttpTarget {
    /// No error quotes the URL, which may hold a credential.
    pub fn parse(text: &str) -> Result<Self> {
        let mut url = parse_url(text)?;
        let (Some(host), Some(port @ 1..)) = (url.host(), url.port_or_known_default()) else {
            return Err(Error::invalid("needs a host, and a port other than 0"));
        };
        let decoded = |part| percent_decode_str(part).collect::<Vec<u8>>();
        let authorization = has_userinfo(&url)
            .then(|| basic_authorization(&decoded(url.username()), &decoded(url.password().unwrap_or_default())))
            .transpose()?;
        let origin = Arc::new(Origin { https: url.scheme() == "https", host: host.to_owned(), port });
        let path = &url[Position::BeforePath..Position::AfterQuery];
        PathAndQuery::try_from(path).map_err(|cause| Error::invalid(format!("cannot be sent over HTTP: {cause}")))?;
        url.set_fragment(None);
        // Only a URL without a host refuses these.
        url.set_password(None).and(url.set_username("")).ok();
        let authority = shared_value(url.authority().to_owned())?;
        Ok(Self { origin, url, authority, authorization })
    }
}

/// A header value whose clones share their bytes.
pub(super) fn shared_value(text: String) -> Result<HeaderValue> {
    HeaderValue::try_from(text).map_err(|_| Error::invalid("holds a character that HTTP does not allow in a header"))
}

pub(super) fn has_userinfo(url: &Url) -> bool {
    !url.username().is_empty() || url.password().is_some()
}

fn parse_url(text: &str) -> Result<Url> {
    const EXAMPLE: &str = "such as https://example.com/hooks";
    match Url::parse(text) {
        Ok(url) if matches!(url.scheme(), "http" | "https") => Ok(url),
        Ok(_) | Err(url::ParseError::RelativeUrlWithoutBase) => {
            Err(Error::invalid(format!("must be an http or https URL, {EXAMPLE}")))
        }
        Err(cause) => Err(Error::invalid(format!("is not a URL ({cause}); write one {EXAMPLE}"))),
    }
}

/// What a URL must meet when it is written. The parser would drop a line break without a word.
pub(super) fn check_url_text(text: &str) -> Result<()> {
    if text.len() > URL_BYTES {
        return Err(Error::invalid(format!("longer than the limit of {URL_BYTES} bytes")));
    }
    if text.contains(char::is_control) {
        return Err(Error::invalid("holds a control character"));
    }
    Ok(())
}
