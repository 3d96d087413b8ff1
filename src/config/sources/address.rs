//! A bus's URL. It may hold credentials, so it prints without them.

use std::fmt;

use percent_encoding::percent_decode_str;
use url::{Position, Url};

use crate::model::server_list;

#[derive(Clone)]
pub struct Address {
    /// Names the first server.
    url: Url,
    /// `host:port` of each server.
    servers: Vec<String>,
}

impl Address {
    /// Takes `scheme://user:password@host:port,host:port/path?query`. An error never repeats the text.
    pub fn parse(text: &str, schemes: &[&str]) -> Result<Self, String> {
        let text = text.trim();
        // Kill Bill's own settings hold JDBC URLs.
        let text = text.strip_prefix("jdbc:").unwrap_or(text);
        let scheme = text.split_once("://").map(|(scheme, _)| scheme).filter(|scheme| schemes.contains(scheme));
        let (scheme, (first, servers)) = (scheme.zip(server_list::split(text)))
            .ok_or_else(|| format!("must start with {}://", schemes.join(":// or ")))?;
        let servers: Vec<_> = servers.into_iter().map(str::to_owned).collect();

        const ADVICE: &str = "percent-encode any / ? # or @ in the password";
        let mut url = Url::parse(&first).map_err(|error| format!("is not a URL ({error}); {ADVICE}"))?;
        // What looks like a host and a path is then a part of the password, and must not be shown.
        if url[Position::BeforePath..].contains('@') || url.fragment().is_some() {
            return Err(format!("is ambiguous; {ADVICE}"));
        }
        if servers[1..].iter().any(|server| server.is_empty() || Url::parse(&format!("{scheme}://{server}")).is_err()) {
            return Err(format!("has a server that is no host:port; {ADVICE}"));
        }
        move_credentials_from_query(&mut url);
        Ok(Self { url, servers })
    }

    /// With the credentials: for the client library alone.
    pub fn expose(&self) -> &Url {
        &self.url
    }

    pub fn scheme(&self) -> &str {
        self.url.scheme()
    }

    pub fn servers(&self) -> &[String] {
        &self.servers
    }

    pub fn user(&self) -> Option<String> {
        Some(self.url.username()).filter(|user| !user.is_empty()).map(decode)
    }

    pub fn password(&self) -> Option<String> {
        self.url.password().map(decode)
    }
}

fn decode(text: &str) -> String {
    percent_decode_str(text).decode_utf8_lossy().into_owned()
}

/// JDBC gives `?user=…&password=…`, which the MySQL client would ignore.
fn move_credentials_from_query(url: &mut Url) {
    for (key, value) in url.clone().query_pairs() {
        let value = percent_encoding::utf8_percent_encode(&value, percent_encoding::NON_ALPHANUMERIC).to_string();
        // These fail only without a host, as for a PostgreSQL socket, whose client reads the query itself.
        match &*key {
            "user" => url.set_username(&value).unwrap_or_default(),
            "password" => url.set_password(Some(&value)).unwrap_or_default(),
            _ => {}
        }
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}://{}{}", self.scheme(), self.servers.join(","), self.url.path())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn credentials_are_read_but_never_shown() {
        for (text, shown) in [
            ("mysql://kb:p%40ss@db:3306/killbill", "mysql://db:3306/killbill"),
            ("mysql://kb:p@ss@db/killbill?ssl-mode=required", "mysql://db/killbill"),
            ("jdbc:mysql://db/killbill?user=kb&password=p%40ss", "mysql://db/killbill"),
            ("nats://kb:p%40ss@a:4222, b:4222", "nats://a:4222,b:4222"),
        ] {
            let address = Address::parse(text, &["mysql", "nats"]).unwrap();
            assert_eq!(address.to_string(), shown);
            assert_eq!((address.user().unwrap(), address.password().unwrap()), ("kb".into(), "p@ss".into()));
        }
    }

    #[test]
    fn a_refusal_does_not_repeat_the_password() {
        for text in [
            "http://kb:hunter@db",
            "mysql://kb:hunter/2@db",
            "mysql://kb:1/hunter@db",
            "mysql://k:1#hunter@db",
            "mysql://k:1?hunter@db",
            "mysql://k:1,a:hunter",
        ] {
            let refusal = Address::parse(text, &["mysql"]).err().expect(text);
            assert!(!refusal.contains("hunter"), "{refusal}");
        }
    }
}
