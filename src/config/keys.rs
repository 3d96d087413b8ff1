//! The names of settings, in the file and in the environment.

pub const PREFIX: &str = "PUSHCART_";

pub const KEYS: [&str; 40] = [
    "listen",
    "tls.cert_file",
    "tls.key_file",
    "database_url",
    "database_schema",
    "database_pooler",
    "database_shards",
    "data_dir",
    "postgres_bin_dir",
    "admin.username",
    "admin.password",
    "encryption_keys",
    "delivery.retry_schedule",
    "delivery.timeout",
    "delivery.allow_networks",
    "delivery.max_in_flight",
    "delivery.proxy",
    "delivery.no_proxy",
    "delivery.disable_after",
    "limits.events_per_second",
    "limits.endpoints",
    "retention",
    "plugins.control",
    "plugins.max_failure_retry",
    "plugins.timeout",
    "smtp.url",
    "smtp.from",
    "smtp.ca_file",
    "svix.jwt_secret",
    "svix.org_id",
    "otlp_endpoint",
    "public_url",
    "cors_origins",
    "console.embed_origins",
    "console.brand.name",
    "console.brand.logo_file",
    "console.brand.color",
    "log.format",
    "log.level",
    "sources",
];

/// Variables of the command line, after the prefix.
const COMMAND_LINE: [&str; 7] = ["CONFIG", "URL", "CACERT", "USER", "TOKEN", "TENANT", "WEBHOOK_SECRET"];

pub fn find(key: &str) -> Option<&'static str> {
    KEYS.into_iter().find(|known| *known == key)
}

pub fn is_section(name: &str) -> bool {
    KEYS.iter().any(|key| key.strip_prefix(name).is_some_and(|rest| rest.starts_with('.')))
}

/// A key in the wrong section is a likelier mistake than a badly misspelt one, so last parts are compared too.
pub fn nearest(unknown: &str) -> &'static str {
    let last_part = |key: &str| key.rsplit('.').next().unwrap_or_default().to_owned();
    let unknown = unknown.to_lowercase();
    let likeness = |key: &str| {
        let by_last_part = strsim::sorensen_dice(&last_part(&unknown), &last_part(key));
        strsim::normalized_damerau_levenshtein(&unknown, key)
            + strsim::sorensen_dice(&unknown, key)
            + 2.0 * by_last_part
    };
    KEYS.into_iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b))).unwrap_or(KEYS[0])
}

pub fn variable_of(key: &str) -> String {
    format!("{PREFIX}{}", key.replace('.', "__").to_uppercase())
}

/// Whether a variable, given without its prefix, is meant for something other than the server's settings.
pub fn is_not_a_setting(name: &str, value: &str) -> bool {
    // Kubernetes describes every service to every pod, `pushcart-db` as well as `pushcart`.
    let from_kubernetes = name.starts_with("SERVICE_")
        || name.starts_with("PORT")
        || ["_SERVICE_HOST", "_SERVICE_PORT", "_PORT_"].iter().any(|part| name.contains(part))
        || (name.ends_with("_PORT") && value.contains("://"));
    from_kubernetes || COMMAND_LINE.contains(&name)
}
