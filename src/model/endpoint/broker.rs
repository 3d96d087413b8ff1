//! The URLs of NATS, RabbitMQ and Kafka. No error quotes one, since it may hold a credential.

use std::{collections::BTreeMap, sync::Arc};

use percent_encoding::percent_decode_str;
use url::{Position, Url};

use super::{Auth, Method, Origin, Settings, target::has_userinfo, url_parts::UrlParts};
use crate::model::{Error, Result};

/// They share the time for connecting.
const MAX_SERVERS: usize = 8;
/// AMQP's limit, which also serves for a subject.
const NAME_BYTES: usize = 255;
const TOPIC_BYTES: usize = 249;
const MECHANISMS: [&str; 3] = ["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"];
pub(super) const ROUTING_KEY: &str = "routingKey";

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Nats,
    RabbitMq,
    Kafka,
}

#[derive(Clone, Copy)]
pub(super) struct Scheme {
    kind: Kind,
    encrypted: bool,
    pub port: u16,
}

#[derive(Clone)]
pub struct BrokerTarget {
    pub broker: Arc<Broker>,
    pub address: Address,
    has_userinfo: bool,
}

/// All that a connection depends on.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Broker {
    /// At least one. `https` says that TLS is required.
    pub servers: Vec<Origin>,
    pub login: Option<Login>,
    /// Of RabbitMQ.
    pub vhost: String,
    /// Of Kafka's SASL, if the URL names one.
    pub mechanism: Option<&'static str>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Login {
    Password { user: String, password: String },
    Token(String),
}

/// Where in the broker a message goes.
#[derive(Clone)]
pub enum Address {
    Subject(String),
    Exchange(Exchange),
    Topic(String),
}

#[derive(Clone)]
pub struct Exchange {
    pub name: String,
    /// The event's type if absent.
    pub routing_key: Option<String>,
}

impl Scheme {
    pub fn of(url: &str) -> Option<Self> {
        let (kind, encrypted, port) = match url.split_once(':')?.0.to_ascii_lowercase().as_str() {
            "nats" => (Kind::Nats, false, 4222),
            "tls" | "nats+tls" => (Kind::Nats, true, 4222),
            "amqp" => (Kind::RabbitMq, false, 5672),
            "amqps" => (Kind::RabbitMq, true, 5671),
            "kafka" => (Kind::Kafka, false, 9092),
            "kafkas" | "kafka+ssl" => (Kind::Kafka, true, 9092),
            _ => return None,
        };
        Some(Self { kind, encrypted, port })
    }
}

impl Kind {
    fn example(self) -> &'static str {
        match self {
            Self::Nats => "nats://host:4222/subject",
            Self::RabbitMq => "amqp://host/vhost?exchange=x&routingKey=k",
            Self::Kafka => "kafka://host:9092/topic",
        }
    }

    fn parameters(self) -> &'static [&'static str] {
        match self {
            Self::Nats => &[],
            Self::RabbitMq => &["exchange", ROUTING_KEY],
            Self::Kafka => &["mechanism"],
        }
    }
}

impl BrokerTarget {
    pub(super) fn parse(text: &str, Scheme { kind, encrypted, .. }: Scheme) -> Result<Self> {
        const ADVICE: &str = "percent-encode any / ? # or @ in the password and in names";
        let refuse = |cause: &str| Error::invalid(format!("{cause}; write it as {}", kind.example()));
        let parts = UrlParts::parse(text).map_err(|cause| refuse(&format!("is not a URL ({cause}); {ADVICE}")))?;
        let url = &parts.url;
        // What looks like a host and a path is then a part of the password, and reads would show it.
        if url[Position::BeforePath..].contains('@') || url.fragment().is_some() {
            return Err(Error::invalid(format!("is ambiguous; {ADVICE}")));
        }
        if url.path().starts_with("//") && kind != Kind::RabbitMq {
            return Err(refuse("has // after its servers; a list has the scheme once, in front of a:4222,b:4222"));
        }
        let servers = parts.servers().filter(|servers| servers.iter().all(|(_, port)| *port != 0));
        let servers = servers.ok_or_else(|| refuse("needs a host for each server, and a port other than 0"))?;
        if servers.len() > MAX_SERVERS {
            return Err(Error::invalid(format!("names more than the limit of {MAX_SERVERS} servers")));
        }
        let (path, mut query) = (decode(url.path().strip_prefix('/').unwrap_or_default())?, parameters(url, kind)?);
        let address = match kind {
            Kind::Nats => subject(&path),
            Kind::RabbitMq => exchange(&path, query.remove("exchange"), query.remove(ROUTING_KEY)),
            Kind::Kafka => topic(&path),
        };
        let login = has_userinfo(url).then(|| -> Result<_> {
            Ok(Login::new(decode(url.username())?, decode(url.password().unwrap_or_default())?))
        });
        let broker = Broker {
            servers: servers.into_iter().map(|(host, port)| Origin { https: encrypted, host, port }).collect(),
            login: login.transpose()?,
            vhost: if kind == Kind::RabbitMq && !path.is_empty() { path } else { "/".into() },
            mechanism: query.remove("mechanism").as_deref().map(mechanism).transpose()?,
        };
        Ok(Self { broker: broker.into(), address: address.map_err(refuse)?, has_userinfo: has_userinfo(url) })
    }

    pub(super) fn log_in_with(&mut self, auth: &Auth) {
        Arc::make_mut(&mut self.broker).login = match auth {
            Auth::Basic { username, password } => Some(Login::new(username.clone(), password.clone())),
            Auth::Bearer { token } => Some(Login::Token(token.clone())),
            _ => None,
        };
    }

    pub fn is_kafka(&self) -> bool {
        matches!(self.address, Address::Topic(_))
    }

    /// Refuses members that would never be used.
    pub(super) fn check(&self, settings: &Settings) -> Result<()> {
        let Broker { servers, login, mechanism, .. } = &*self.broker;
        let has_auth = settings.auth.is_some();
        let fault = match (&self.address, login) {
            _ if settings.method != Method::default() => "method: a broker gets no HTTP request",
            _ if has_auth && self.has_userinfo => "auth: clashes with the user and password in url",
            (_, None) if has_auth => "auth: a broker takes the type basic, and NATS also bearer",
            (Address::Exchange(_) | Address::Topic(_), Some(Login::Token(_))) if has_auth => {
                "auth: RabbitMQ and Kafka take the type basic, with a user and a password"
            }
            (Address::Exchange(_) | Address::Topic(_), Some(Login::Token(_))) => "url: has a user, but no password",
            (_, None) if mechanism.is_some() => "url: mechanism needs a user and a password, here or in auth",
            (Address::Exchange(_), _) if settings.tls.is_some() && !servers[0].https => "tls: needs an amqps:// url",
            _ => return Ok(()),
        };
        Err(Error::invalid(fault))
    }
}

impl Login {
    fn new(user: String, password: String) -> Self {
        if password.is_empty() { Self::Token(user) } else { Self::Password { user, password } }
    }
}

fn decode(part: &str) -> Result<String> {
    let text = percent_decode_str(part).decode_utf8().ok().filter(|text| !text.contains(char::is_control));
    text.map(Into::into).ok_or_else(|| Error::invalid("encodes a control character, or bytes that are not UTF-8"))
}

fn parameters(url: &Url, kind: Kind) -> Result<BTreeMap<String, String>> {
    let (known, mut found) = (kind.parameters(), BTreeMap::new());
    for pair in url.query().unwrap_or_default().split('&').filter(|pair| !pair.is_empty()) {
        let (name, value) = pair.split_once('=').unwrap_or((pair, ""));
        if !known.contains(&name) {
            let known = if known.is_empty() { "none".into() } else { known.join(" and ") };
            return Err(Error::invalid(format!("has the unknown parameter {name:?}; it takes {known}")));
        }
        if found.insert(name.to_owned(), decode(value)?).is_some() {
            return Err(Error::invalid(format!("has the parameter {name} twice")));
        }
    }
    Ok(found)
}

fn subject(name: &str) -> Result<Address, &'static str> {
    let is_token = |token: &str| !["", "*", ">"].contains(&token) && !token.contains(char::is_whitespace);
    if name.is_empty() {
        Err("names no subject")
    } else if name.len() > NAME_BYTES || !name.split('.').all(is_token) {
        Err("the subject must be up to 255 bytes of words between dots, with no spaces or wildcards")
    } else if name.starts_with("$JS.") || name.starts_with("$SYS.") {
        // A message there is a command, which may delete a stream.
        Err("the subject belongs to NATS's own API")
    } else {
        Ok(Address::Subject(name.to_owned()))
    }
}

fn exchange(vhost: &str, name: Option<String>, routing_key: Option<String>) -> Result<Address, &'static str> {
    let (name, key) = (name.unwrap_or_default(), routing_key.as_deref().unwrap_or_default());
    if name.is_empty() && key.is_empty() {
        Err("needs an exchange, or a queue's name as routingKey")
    } else if [vhost, &name, key].iter().any(|text| text.len() > NAME_BYTES) {
        Err("the vhost, exchange and routingKey may each have up to 255 bytes")
    } else {
        Ok(Address::Exchange(Exchange { name, routing_key }))
    }
}

fn topic(name: &str) -> Result<Address, &'static str> {
    if name.is_empty() {
        Err("names no topic")
    } else if name.len() > TOPIC_BYTES || !name.bytes().all(|b| b.is_ascii_alphanumeric() || b"._-".contains(&b)) {
        Err("the topic must be up to 249 letters, digits or ._-")
    } else {
        Ok(Address::Topic(name.to_owned()))
    }
}

fn mechanism(name: &str) -> Result<&'static str> {
    let known = MECHANISMS.into_iter().find(|known| known.eq_ignore_ascii_case(name));
    known.ok_or_else(|| Error::invalid(format!("mechanism must be one of {}", MECHANISMS.join(", "))))
}
