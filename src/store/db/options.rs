//! Where the tables are, and the settings that every statement on them runs under.

use sqlx::postgres::PgConnectOptions;

use crate::config::Config;

/// A parameter of PostgreSQL, and its value as SQL.
pub(super) type Setting = (&'static str, &'static str);

/// A node that freezes inside a transaction must not keep its locks.
pub(super) const LIMITS: [Setting; 3] =
    [("jit", "off"), ("statement_timeout", "'20s'"), ("idle_in_transaction_session_timeout", "'5s'")];

/// The queue swings between empty and huge faster than its statistics follow. With every other
/// choice ruled out, a plan made while it was empty still goes by index.
pub(super) const BY_INDEX: [Setting; 5] = [
    ("enable_seqscan", "off"),
    ("enable_bitmapscan", "off"),
    ("enable_hashjoin", "off"),
    ("enable_mergejoin", "off"),
    ("enable_sort", "off"),
];
pub(super) const GENERIC_PLANS: Setting = ("plan_cache_mode", "force_generic_plan");

/// Each shard has statements of its own.
const CACHED_STATEMENTS: usize = 256;

/// To pass one statement on, Citus sends a worker all the text that it came in. In a block, each has a text of its own.
pub(super) fn apart(statements: &str) -> String {
    format!("DO $apart$ BEGIN {statements} END $apart$")
}

#[derive(Clone)]
pub struct DbOptions {
    pub(super) postgres: PgConnectOptions,
    pub(super) schema: Option<String>,
    /// A transaction pooler gives each transaction any of its sessions, so nothing may be kept in one.
    pub(super) pooler: bool,
    /// If there are fewer, the others are added.
    pub(super) shards: usize,
    last_migration: i64,
}

impl DbOptions {
    pub fn new(mut postgres: PgConnectOptions, config: &Config) -> Self {
        if postgres.get_application_name().is_none() {
            postgres = postgres.application_name("pushcart");
        }
        postgres = postgres.statement_cache_capacity(CACHED_STATEMENTS);
        if config.database_pooler {
            // PgBouncer refuses this parameter, which matters only for floats in text form.
            postgres = postgres.extra_float_digits(None).statement_cache_capacity(0);
        }
        let (schema, pooler, shards) = (config.database_schema.clone(), config.database_pooler, config.database_shards);
        Self { postgres, schema, pooler, shards, last_migration: super::migrate::latest() }
    }

    /// The same credentials and TLS for a Citus worker. `None` if connections must take one way: a pooler or a socket.
    pub(super) fn on_worker(&self, host: &str, port: u16) -> Option<Self> {
        let is_on_socket = self.postgres.get_socket().is_some() || self.postgres.get_host().starts_with('/');
        let postgres = self.postgres.clone().host(host).port(port);
        (!self.pooler && !is_on_socket).then(|| Self { postgres, ..self.clone() })
    }

    pub(super) fn address(&self) -> String {
        format!("{}:{}", self.postgres.get_host(), self.postgres.get_port())
    }

    /// SQL that applies the settings for the rest of a session.
    pub(super) fn for_session(&self, settings: &[Setting]) -> String {
        format!("SET default_transaction_isolation = 'read committed'; {}", self.set(false, settings))
    }

    /// SQL that applies the settings until the end of a transaction.
    pub(super) fn for_transaction(&self, settings: &[Setting]) -> String {
        self.set(true, settings)
    }

    /// SQL that applies the settings, until the end of a transaction, on the workers that a Citus coordinator uses.
    pub(super) fn for_workers(settings: &[Setting]) -> String {
        // A worker idles while the transaction is busy with another.
        let passed_on = settings.iter().filter(|(name, _)| !name.starts_with("idle"));
        let all: String = passed_on.map(|(name, value)| format!("SET LOCAL {name} = {value}; ")).collect();
        apart(&format!("SET LOCAL citus.propagate_set_commands = 'local'; {all}SET LOCAL synchronous_commit = on;"))
    }

    /// A 202 promises a commit on disk, so a database that defaults to less is overruled.
    fn set(&self, is_local: bool, settings: &[Setting]) -> String {
        let set = if is_local { "SET LOCAL" } else { "SET" };
        let path = self.schema.iter().map(|schema| format!("{set} search_path = \"{schema}\"; "));
        let migration = self.last_migration;
        let all: String =
            settings.iter().map(|(name, value)| format!("{set} {name} = {value}; ")).chain(path).collect();
        format!(
            "{all}{set} client_min_messages = warning; {set} pushcart.migration = {migration}; \
             SELECT set_config('synchronous_commit', 'on', {is_local}) WHERE current_setting('synchronous_commit') = 'off'"
        )
    }
}
