//! An endpoint's URL of any scheme, and the servers that it leads to.

use url::{Host, Position, Url};

use super::broker::Scheme;
use crate::model::server_list;

#[derive(Clone, PartialEq)]
pub(super) struct UrlParts {
    /// With the first server.
    pub url: Url,
    /// The `host:port` of a broker's other servers.
    others: Vec<String>,
}

impl UrlParts {
    pub fn parse(text: &str) -> Result<Self, url::ParseError> {
        match Scheme::of(text).and_then(|_| server_list::split(text)) {
            Some((first, servers)) => {
                Ok(Self { url: first.parse()?, others: servers[1..].iter().map(|&server| server.into()).collect() })
            }
            None => Ok(Self { url: text.parse()?, others: Vec::new() }),
        }
    }

    /// `None` unless each is a host with a port, or with a scheme that implies one.
    pub fn servers(&self) -> Option<Vec<(Host, u16)>> {
        let server = |url: &Url| {
            // The parser leaves the host of a scheme that it does not know as it was written.
            Some((Host::parse(url.host_str()?).ok()?, url.port().or_else(|| self.default_port())?))
        };
        let other = |text| server(&Url::parse(&format!("{}://{text}", self.url.scheme())).ok()?);
        [server(&self.url)].into_iter().chain(self.others.iter().map(other)).collect()
    }

    /// As `scheme://host:port`, without a port that the scheme implies. [`Url::origin`] has none for most schemes.
    pub fn origin(&self) -> Option<String> {
        let shown = |(host, port): (Host, u16)| {
            if Some(port) == self.default_port() { host.to_string() } else { format!("{host}:{port}") }
        };
        let servers: Vec<_> = self.servers()?.into_iter().map(shown).collect();
        Some(format!("{}://{}", self.url.scheme(), servers.join(",")))
    }

    pub fn has_origin_of(&self, other: &Self) -> bool {
        self.origin().is_some_and(|origin| Some(origin) == other.origin())
    }

    fn default_port(&self) -> Option<u16> {
        match self.url.scheme() {
            "http" | "sqs+http" => Some(80),
            "https" | "sqs+https" => Some(443),
            _ => Scheme::of(self.url.as_str()).map(|scheme| scheme.port),
        }
    }
}

impl std::fmt::Display for UrlParts {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.url[..Position::AfterPort])?;
        self.others.iter().try_for_each(|server| write!(f, ",{server}"))?;
        f.write_str(&self.url[Position::AfterPort..])
    }
}

/// The scheme and the servers of an endpoint's URL, if it has any. They are never secret.
pub fn origin_of(url: &str) -> Option<String> {
    UrlParts::parse(url).ok()?.origin()
}
