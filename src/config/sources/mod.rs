//! Reads the `[[sources]]` tables.

mod address;
#[cfg(feature = "kafka")]
pub mod kafka;
mod keys;
mod kinds;
#[cfg(feature = "sqs")]
pub mod sqs;

use std::sync::Arc;

pub use self::address::Address;
use self::keys::Keys;
pub use self::kinds::{Follow, KillBill, Nats, Outbox, RabbitMq};
use super::database_url::DatabaseUrl;
use crate::model::event::format::{Format, Pointer};

pub const KILLBILL_SCHEMES: &[&str] = &["mysql", "mariadb", "postgres", "postgresql"];
const MAX_NAME: usize = 64;
const COMMON_KEYS: &[&str] = &["name", "kind", "url", "tenant"];
const POINTER_KEYS: &[&str] = &["event_type_from", "tenant_from", "id_from"];
const TLS_KEYS: &[&str] = &["ca_file", "cert_file", "key_file"];

struct Kind {
    name: &'static str,
    schemes: &'static [&'static str],
    keys: &'static [&'static [&'static str]],
    takes_several_servers: bool,
    read: fn(&Keys) -> Result<BusSettings, String>,
}

const KINDS: &[Kind] = &[
    Kind {
        name: "killbill",
        schemes: KILLBILL_SCHEMES,
        keys: &[&["from", "follow", "hash_iterations"]],
        takes_several_servers: false,
        read: |keys| KillBill::from_keys(keys).map(BusSettings::KillBill),
    },
    Kind {
        name: "outbox",
        schemes: &["postgres", "postgresql"],
        keys: &[&["table"], POINTER_KEYS],
        takes_several_servers: false,
        read: |keys| Outbox::from_keys(keys).map(BusSettings::Outbox),
    },
    Kind {
        name: "nats",
        schemes: &["nats", "tls"],
        keys: &[&["stream", "subject", "consumer", "credentials_file"], POINTER_KEYS, TLS_KEYS],
        takes_several_servers: true,
        read: |keys| Nats::from_keys(keys).map(BusSettings::Nats),
    },
    Kind {
        name: "rabbitmq",
        schemes: &["amqp", "amqps"],
        keys: &[&["queue", "prefetch"], POINTER_KEYS, TLS_KEYS],
        takes_several_servers: false,
        read: |keys| RabbitMq::from_keys(keys).map(BusSettings::RabbitMq),
    },
    Kind {
        name: "kafka",
        schemes: &["kafka", "kafkas"],
        keys: &[&["topic", "group", "options"], POINTER_KEYS, TLS_KEYS],
        takes_several_servers: true,
        #[cfg(feature = "kafka")]
        read: |keys| kafka::Kafka::from_keys(keys).map(BusSettings::Kafka),
        #[cfg(not(feature = "kafka"))]
        read: |_| Err("kind: this build has no Kafka client; build with `--features kafka`".into()),
    },
    Kind {
        name: "sqs",
        schemes: &["https", "http", "sqs+https", "sqs+http"],
        keys: &[
            &["region", "access_key_id", "secret_access_key", "session_token", "visibility_timeout", "ca_file"],
            POINTER_KEYS,
        ],
        takes_several_servers: false,
        #[cfg(feature = "sqs")]
        read: |keys| sqs::Sqs::from_keys(keys).map(BusSettings::Sqs),
        #[cfg(not(feature = "sqs"))]
        read: |_| Err("kind: this build has no SQS client; build with `--features sqs`".into()),
    },
];

/// Whether any kind has this key of its own.
pub(super) fn is_key(key: &str) -> bool {
    KINDS.iter().flat_map(|kind| kind.keys).any(|keys| keys.contains(&key))
}

#[derive(Clone)]
pub struct SourceSettings {
    pub name: String,
    pub kind: &'static str,
    pub address: Address,
    /// The tenant of every message. One that names another is refused.
    pub tenant: Option<String>,
    pub format: Format,
    pub bus: Arc<BusSettings>,
}

pub enum BusSettings {
    KillBill(KillBill),
    Outbox(Outbox),
    Nats(Nats),
    RabbitMq(RabbitMq),
    #[cfg(feature = "kafka")]
    Kafka(kafka::Kafka),
    #[cfg(feature = "sqs")]
    Sqs(sqs::Sqs),
}

impl SourceSettings {
    /// Reads the `[[sources]]` tables. An error names the key and the nearest valid one.
    pub fn from_tables(tables: Vec<toml::Table>) -> Result<Vec<Self>, String> {
        let mut sources: Vec<Self> = Vec::new();
        for (index, table) in tables.into_iter().enumerate() {
            let source = Self::from_keys(&Keys(table)).map_err(|error| format!("sources[{index}].{error}"))?;
            if sources.iter().any(|other| other.name == source.name) {
                return Err(format!("sources[{index}].name: another source is named {}", source.name));
            }
            sources.push(source);
        }
        Ok(sources)
    }

    pub fn follow(&self) -> Option<Follow> {
        if let BusSettings::KillBill(killbill) = &*self.bus { killbill.follow } else { None }
    }

    pub fn url_warnings(&self) -> Vec<String> {
        DatabaseUrl::new(self.address.expose().clone()).warnings()
    }

    fn from_keys(keys: &Keys) -> Result<Self, String> {
        let kind = keys.kind()?;
        keys.refuse_unknown(kind.keys.iter().copied())?;

        let name = keys.required("name")?;
        if name.len() > MAX_NAME || !name.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c)) {
            return Err(format!("name: must be at most {MAX_NAME} letters, digits, `_` and `-`"));
        }
        let address = Address::parse(&keys.required("url")?, kind.schemes).map_err(|error| format!("url: {error}"))?;
        if address.servers().len() > 1 && !kind.takes_several_servers {
            return Err(format!("url: a {} source takes one server", kind.name));
        }
        let format = if kind.name == "killbill" { Format::KillBill } else { keys.format()? };
        let tenant = keys.text("tenant")?;
        Ok(Self { name, kind: kind.name, address, tenant, format, bus: Arc::new((kind.read)(keys)?) })
    }
}

impl Keys {
    fn kind(&self) -> Result<&'static Kind, String> {
        let names = || KINDS.iter().map(|kind| kind.name);
        let all = names().collect::<Vec<_>>().join(", ");
        let Some(name) = self.text("kind")? else {
            self.refuse_unknown(KINDS.iter().flat_map(|kind| kind.keys).copied())?;
            return Err(format!("kind: is required; the kinds are {all}"));
        };
        KINDS.iter().find(|kind| kind.name == name).ok_or_else(|| {
            format!("kind: {name:?} is unknown; did you mean {}? The kinds are {all}", nearest(&name, names()))
        })
    }

    fn refuse_unknown(&self, own: impl Iterator<Item = &'static [&'static str]>) -> Result<(), String> {
        let valid: Vec<_> = own.chain([COMMON_KEYS]).flatten().copied().collect();
        match self.0.keys().find(|key| !valid.contains(&key.as_str())) {
            Some(key) => Err(format!("{key}: unknown key for this kind; did you mean {}?", nearest(key, valid))),
            None => Ok(()),
        }
    }

    fn format(&self) -> Result<Format, String> {
        let pointer = |key| self.text(key)?.map(|text| Pointer::parse(key, text)).transpose();
        let (tenant, id) = (pointer("tenant_from")?, pointer("id_from")?);
        match pointer("event_type_from")? {
            Some(_) if tenant.is_none() && self.value("tenant").is_none() => {
                Err("tenant: with event_type_from, either tenant or tenant_from is required".into())
            }
            Some(event_type) => Ok(Format::Pointers { event_type, tenant, id }),
            None if tenant.is_some() || id.is_some() => {
                Err("event_type_from: is required with tenant_from and id_from".into())
            }
            None => Ok(Format::Event),
        }
    }
}

fn nearest(word: &str, valid: impl IntoIterator<Item = &'static str>) -> &'static str {
    valid.into_iter().min_by_key(|candidate| strsim::damerau_levenshtein(word, candidate)).unwrap_or_default()
}
