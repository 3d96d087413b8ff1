//! The keys of a Kafka source, which librdkafka checks.

use rdkafka::ClientConfig;

use super::keys::{Keys, TlsFiles};

/// Properties that `options` may not change: an offset must move only after the commit, and never past unread messages.
pub const FIXED: [(&str, &str); 4] = [
    ("auto.offset.reset", "error"),
    ("enable.auto.commit", "false"),
    ("enable.auto.offset.store", "false"),
    ("enable.partition.eof", "true"),
];

pub struct Kafka {
    pub topic: String,
    pub group: String,
    /// librdkafka's properties.
    pub options: Vec<(String, String)>,
    pub tls: TlsFiles,
}

impl Kafka {
    pub fn from_keys(keys: &Keys) -> Result<Self, String> {
        // Left to librdkafka, OpenSSL starts with an exit handler that frees its state under threads that still run.
        openssl_sys::init();
        let group = keys.text("group")?.unwrap_or(format!("pushcart-{}", keys.required("name")?));
        let mut options = Vec::new();
        if let Some(table) = keys.value("options") {
            for (key, value) in table.as_table().ok_or("options: must be a table")? {
                if value.is_table() {
                    return Err(format!("options.{key}: put a property's name in quotes, as in \"sasl.mechanism\""));
                }
                // librdkafka also takes a topic's properties with this prefix.
                if FIXED.iter().any(|(fixed, _)| *fixed == key.strip_prefix("topic.").unwrap_or(key)) {
                    return Err(format!("options.{key}: cannot be changed"));
                }
                let value = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
                // The library's own text would repeat the value, which may be a password.
                if ClientConfig::new().set(key, &value).create_native_config().is_err() {
                    return Err(format!("options.{key}: not a property of librdkafka, or not a valid value for it"));
                }
                options.push((key.clone(), value));
            }
        }
        Ok(Self { topic: keys.required("topic")?, group, options, tls: keys.tls()? })
    }
}
