//! Where the tables are, and the settings that every statement on them runs under.

use sqlx::postgres::PgConnectOptions;

use crate::config::Config;

/// A parameter of PostgreSQL, and its value as SQL.
pub(super) type Setting = (&'static str, &'static str);

/// A node that freezes inside a transaction must not keep its locks.
pub(super) const LIMITS: [Setting; 3] =
    [("jit", "off"), ("statement_timeout", "'20s'"), ("idle_in_transaction_session_timeout", "'5s'")];

#[derive(Clone)]
pub struct DbOptions {
    pub(super) postgres: PgConnectOptions,
    pub(super) schema: Option<String>,
    /// A transaction pooler gives each transaction any of its sessions, so nothing may be kept in one.
    pub(super) pooler: bool,
}

impl DbOptions {
    pub fn new(mut postgres: PgConnectOptions, config: &Config) -> Self {
        if postgres.get_application_name().is_none() {
            postgres = postgres.application_name("pushcart");
        }
        if config.database_pooler {
            // PgBouncer refuses this parameter, which matters only for floats in text form.
            postgres = postgres.extra_float_digits(None).statement_cache_capacity(0);
        }
        Self { postgres, schema: config.database_schema.clone(), pooler: config.database_pooler }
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

    /// A 202 promises a commit on disk, so a database that defaults to less is overruled.
    fn set(&self, is_local: bool, settings: &[Setting]) -> String {
        let set = if is_local { "SET LOCAL" } else { "SET" };
        let path = self.schema.iter().map(|schema| format!("{set} search_path = \"{schema}\"; "));
        let all: String =
            settings.iter().map(|(name, value)| format!("{set} {name} = {value}; ")).chain(path).collect();
        format!(
            "{all}{set} client_min_messages = warning; \
             SELECT set_config('synchronous_commit', 'on', {is_local}) WHERE current_setting('synchronous_commit') = 'off'"
        )
    }
}
