//! Turns a PostgreSQL or MySQL URL into options for the client library.
//!
//! The library skips parameters that it does not know, and so would drop a demand for TLS that is spelt another way.
//! It therefore gets only those that it reads.

mod parameters;
mod tls;
mod tunnel;

use std::sync::Arc;

use anyhow::{Result, ensure};
use derive_new::new;
use percent_encoding::percent_decode_str;
use sqlx::ConnectOptions;
use sqlx::mysql::{MySqlConnectOptions, MySqlSslMode};
use sqlx::postgres::{PgConnectOptions, PgSslMode};
use url::Url;

use self::tunnel::{Protocol, Server, Tunnel};
use self::{parameters::Parameters, tls::Mode};

pub const ONE_HOST: &str = "names several hosts, and Pushcart takes one; give a name that always leads to the primary";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Engine {
    Postgres,
    MySql,
}

/// It may hold credentials. The options that it gives can connect for as long as it, or a clone of it, lives.
#[derive(Clone, new)]
pub struct DatabaseUrl {
    url: Url,
    #[new(default)]
    tunnel: Option<Arc<Tunnel>>,
}

impl DatabaseUrl {
    /// What in it has no effect, or less than it seems to. A URL that is refused has none.
    pub fn warnings(&self) -> Vec<String> {
        let engine = match self.url.scheme() {
            "postgres" | "postgresql" => Engine::Postgres,
            "mysql" | "mariadb" => Engine::MySql,
            _ => return Vec::new(),
        };
        self.parameters(engine).map(|parameters| parameters.warnings).unwrap_or_default()
    }

    pub fn postgres(&mut self) -> Result<PgConnectOptions> {
        let Parameters { plain, tls, .. } = self.parameters(Engine::Postgres)?;
        let mut options = PgConnectOptions::from_url(&self.with_only(&plain))?;
        ensure!(!options.get_host().contains(','), "it {ONE_HOST}");
        let on_socket = options.get_socket().is_some() || options.get_host().starts_with('/');
        if tls.trusts_own_root_alone() && !on_socket {
            let name = options.get_host().to_owned();
            let address = last_of(&plain, "hostaddr").or_else(|| variable("PGHOSTADDR"));
            let server =
                Server { host: address.unwrap_or_else(|| name.clone()), port: options.get_port(), socket: None, name };
            let tunnel = self.tunnel.insert(Arc::new(Tunnel::open(Protocol::Postgres, server, tls)?));
            return Ok(options.socket(&tunnel.folder).ssl_mode(PgSslMode::Disable));
        }
        if let Some((certificate, key)) = tls.identity_as_pem()? {
            options = options.ssl_client_cert_from_pem(certificate).ssl_client_key_from_pem(key);
        }
        // The library reads this variable itself, even if it is `system` or overridden, and can only be given another.
        if std::env::var_os("PGSSLROOTCERT").is_some() {
            options = options.ssl_root_cert_from_pem(tls::placeholder_root()?);
        }
        Ok(options.ssl_mode(match tls.mode {
            Mode::Disable => PgSslMode::Disable,
            Mode::Prefer => PgSslMode::Prefer,
            Mode::Require => PgSslMode::Require,
            Mode::VerifyCa => PgSslMode::VerifyCa,
            Mode::VerifyFull => PgSslMode::VerifyFull,
        }))
    }

    pub fn mysql(&mut self) -> Result<MySqlConnectOptions> {
        let Parameters { plain, tls, .. } = self.parameters(Engine::MySql)?;
        let mut options = MySqlConnectOptions::from_url(&self.with_only(&plain))?;
        if tls.trusts_own_root_alone() {
            let host = options.get_host().to_owned();
            let name = last_of(&plain, "tls-sni-servername").unwrap_or_else(|| host.clone());
            let password = percent_decode_str(self.url.password().unwrap_or_default()).decode_utf8()?.as_ref().into();
            let server = Server { host, port: options.get_port(), socket: options.get_socket().cloned(), name };
            let tunnel = self.tunnel.insert(Arc::new(Tunnel::open(Protocol::MySql { password }, server, tls)?));
            return Ok(options.socket(&tunnel.socket).ssl_mode(MySqlSslMode::Disabled));
        }
        if let Some((certificate, key)) = tls.identity_as_pem()? {
            options = options.ssl_client_cert_from_pem(certificate).ssl_client_key_from_pem(key);
        }
        Ok(options.ssl_mode(match tls.mode {
            Mode::Disable => MySqlSslMode::Disabled,
            Mode::Prefer => MySqlSslMode::Preferred,
            Mode::Require => MySqlSslMode::Required,
            Mode::VerifyCa => MySqlSslMode::VerifyCa,
            Mode::VerifyFull => MySqlSslMode::VerifyIdentity,
        }))
    }

    fn parameters(&self, engine: Engine) -> Result<Parameters> {
        Parameters::read(engine, self.url.query_pairs().into_owned(), variable)
    }

    fn with_only(&self, parameters: &[(String, String)]) -> Url {
        let mut url = self.url.clone();
        url.query_pairs_mut().clear().extend_pairs(parameters);
        url
    }
}

fn last_of(parameters: &[(String, String)], wanted: &str) -> Option<String> {
    parameters.iter().rfind(|(name, _)| name == wanted).map(|(_, value)| value.clone())
}

fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}
