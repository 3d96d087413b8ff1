//! The URLs by which this server is reached.

use std::net::SocketAddr;

use axum::http::{HeaderMap, uri::Authority};
use url::Url;

use crate::config::Config;

#[derive(Clone)]
pub struct Address {
    listen: SocketAddr,
    scheme: &'static str,
    public: Option<Url>,
    prefix: String,
}

impl Address {
    pub fn new(config: &Config) -> Self {
        Self {
            listen: config.listen,
            scheme: if config.tls.is_some() { "https" } else { "http" },
            public: config.public_url.clone(),
            prefix: config.public_url.as_ref().map(prefix_of).unwrap_or_default(),
        }
    }

    /// What the listener speaks.
    pub fn scheme(&self) -> &'static str {
        self.scheme
    }

    /// The path of `public_url`: empty, or with a slash at its start and none at its end.
    pub fn prefix(&self) -> &str {
        &self.prefix
    }

    /// `public_url`, ready for a route's path to be added.
    pub fn public(&self) -> Option<String> {
        self.public.as_ref().map(|url| url.origin().ascii_serialization() + &self.prefix)
    }

    /// What a link for a browser begins with.
    pub fn for_browsers(&self, headers: &HeaderMap) -> String {
        self.public().unwrap_or_else(|| self.as_requested(headers))
    }

    pub fn sign_in_link(&self, headers: &HeaderMap, secret: &str) -> String {
        format!("{}/console/enter/{secret}", self.for_browsers(headers))
    }

    /// What a link begins with where no request names a host. A listener on all interfaces has no one address.
    pub fn for_emails(&self, bound: SocketAddr) -> Option<String> {
        self.public().or_else(|| (!bound.ip().is_unspecified()).then(|| format!("{}://{bound}", self.scheme)))
    }

    /// What a URL for the sender of this request begins with. One that came by another host name than that of
    /// `public_url`, such as Kill Bill's, came with no prefix and may not be able to reach `public_url` at all.
    pub fn as_requested(&self, headers: &HeaderMap) -> String {
        // Each proxy adds its value to the list.
        let first = |name| Some(headers.get(name)?.to_str().ok()?.split(',').next()?.trim());
        let authority = |name| first(name)?.parse::<Authority>().ok();
        let (host, forwarded_scheme) = (authority("host"), first("x-forwarded-proto"));
        let hosts = [&host, &authority("x-forwarded-host")];
        let public = self.public.as_ref().filter(|url| hosts.into_iter().flatten().any(|host| names(host, url)));
        let scheme = match (forwarded_scheme, public) {
            (Some("https"), _) => "https",
            (_, Some(url)) => url.scheme(),
            (Some("http"), None) => "http",
            (_, None) => self.scheme,
        };
        match (public, host) {
            (Some(url), _) => {
                format!("{scheme}://{}{}", &url[url::Position::BeforeHost..url::Position::AfterPort], self.prefix)
            }
            (None, Some(host)) => format!("{scheme}://{host}"),
            (None, None) => format!("{scheme}://{}", self.listen),
        }
    }
}

/// nginx's `$host` leaves the port out.
fn names(host: &Authority, url: &Url) -> bool {
    url.host_str().is_some_and(|name| name.eq_ignore_ascii_case(host.host()))
        && host.port_u16().is_none_or(|port| Some(port) == url.port_or_known_default())
}

/// Safe as it is in an HTML attribute and in a cookie. With two slashes at its start, it would name a host.
fn prefix_of(url: &Url) -> String {
    let mut segments = url.path().split('/').filter(|segment| !segment.is_empty()).peekable();
    // Release 0.1.0 ignored the path, so a setting may hold the console's own address.
    if segments.peek() == Some(&"console") {
        return String::new();
    }
    segments.flat_map(|segment| ["/", segment]).collect::<String>().replace('&', "%26").replace(';', "%3B")
}
