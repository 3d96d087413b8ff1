//! Ranges and names, as `delivery.allow_networks` and `delivery.no_proxy` list them.

use std::{net::IpAddr, str::FromStr};

use ipnet::IpNet;
use url::Host;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum HostPattern {
    Range(IpNet),
    Name(String),
    /// Every name that ends in this, which begins with a dot.
    Subdomains(String),
}

impl HostPattern {
    /// `ip` is one of the addresses of `host`, once a name has been looked up.
    pub fn matches(&self, host: &Host, ip: Option<IpAddr>) -> bool {
        match (self, host) {
            (Self::Range(range), Host::Ipv4(ip)) => range.contains(&IpAddr::V4(*ip)),
            (Self::Range(range), Host::Ipv6(ip)) => range.contains(&ip.to_canonical()),
            (Self::Range(range), Host::Domain(_)) => ip.is_some_and(|ip| range.contains(&ip.to_canonical())),
            (Self::Name(wanted), Host::Domain(name)) => without_root(name) == wanted,
            (Self::Subdomains(end), Host::Domain(name)) => without_root(name).ends_with(end),
            _ => false,
        }
    }
}

impl FromStr for HostPattern {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if let Ok(range) = text.parse::<IpNet>().or_else(|_| text.parse::<IpAddr>().map(IpNet::from)) {
            return Ok(Self::Range(range.trunc()));
        }
        // A leading dot is how NO_PROXY spells it.
        let parent = text.strip_prefix("*.").or_else(|| text.strip_prefix('.'));
        let is_label = |label: &str| {
            !label.is_empty() && label.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
        };
        // As a URL's host is read, so that case and Unicode compare alike.
        match Host::parse(without_root(parent.unwrap_or(text))) {
            Ok(Host::Domain(name)) if name.split('.').all(is_label) && name.contains(char::is_alphabetic) => {
                Ok(if parent.is_some() { Self::Subdomains(format!(".{name}")) } else { Self::Name(name) })
            }
            _ => Err(format!(
                "{text:?} is not a CIDR range such as 10.0.0.0/8, nor a name such as hooks.internal or *.internal, \
                 which has no scheme and no port"
            )),
        }
    }
}

fn without_root(name: &str) -> &str {
    name.strip_suffix('.').unwrap_or(name)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_matches_whole_labels_in_any_spelling() {
        for (pattern, host, expected) in [
            ("hooks.internal", "HOOKS.internal.", true),
            ("Hooks.Internal.", "hooks.internal", true),
            ("hooks.internal", "a.hooks.internal", false),
            ("hooks.internal", "hooks.internal.example", false),
            ("*.corp.example", "a.b.corp.example", true),
            (".corp.example", "a.corp.example", true),
            ("*.corp.example", "corp.example", false),
            ("*.corp.example", "notcorp.example", false),
            ("*.bücher.example", "a.xn--bcher-kva.example", true),
            ("my_service", "my_service", true),
            ("localhost", "127.0.0.1", false),
            ("127.0.0.0/8", "any.example", true),
            ("10.0.0.0/8", "any.example", false),
        ] {
            let (parsed, ip) = (pattern.parse::<HostPattern>().unwrap(), Some([127, 0, 0, 1].into()));
            assert_eq!(parsed.matches(&Host::parse(host).unwrap(), ip), expected, "{pattern} and {host}");
        }
    }

    #[test]
    fn a_mistyped_range_is_not_taken_for_a_name() {
        let bad = "10.0.0 10.0.0.256 10.0.0.0/33 10.* *.10 * *. a.*.b *a.b a..b host:8080 http://host [::1] 10.0.0.1-9";
        for text in bad.split(' ').chain(["a b", "10.0.0.1-10.0.0.9"]) {
            assert!(text.parse::<HostPattern>().is_err(), "{text}");
        }
    }
}
