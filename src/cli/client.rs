//! Calls the native API.

use std::{path::Path, time::Duration};

use anyhow::{Context, Result};
use reqwest::{Certificate, ClientBuilder, Method, RequestBuilder, header::RETRY_AFTER, redirect::Policy};
use serde::{Deserialize, de::DeserializeOwned};
use serde_json::Value;
use url::Url;

use super::{exit::Usage, output::Output};
use crate::config::{environment, pem};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
/// A test event or a large recovery responds only when it is done.
const TIMEOUT: Duration = Duration::from_secs(600);
const PAGE: usize = 500;
const NO_CREDENTIALS: &str = "no credentials: give --user NAME:SECRET or --token, or set PUSHCART_USER or \
                              PUSHCART_TOKEN. A --dev server takes --user bob:lazar";

#[derive(clap::Args)]
#[command(next_help_heading = "Connection")]
pub struct ClientArgs {
    /// The server
    #[arg(long, global = true, env = "PUSHCART_URL", default_value = "http://127.0.0.1:8081", hide_env_values = true)]
    url: String,
    /// A PEM file of the CAs to trust for the server, in place of the system's
    #[arg(long, global = true, env = "PUSHCART_CACERT", value_name = "FILE")]
    cacert: Option<String>,
    /// The admin's name and password, or a tenant's API key and secret
    #[arg(long, short, global = true, env = "PUSHCART_USER", value_name = "NAME:SECRET", hide_env_values = true)]
    user: Option<String>,
    /// A server key or a tenant's token, in place of --user
    #[arg(long, global = true, env = "PUSHCART_TOKEN", hide_env_values = true)]
    token: Option<String>,
    /// The tenant's id or API key [default: the name in --user]
    #[arg(long, short, global = true, env = "PUSHCART_TENANT")]
    tenant: Option<String>,
}

// The arguments of a command whose subcommands call the API. clap would take a doc comment for help text.
#[derive(clap::Args)]
pub struct ClientCommand<C: clap::Subcommand> {
    #[command(subcommand)]
    pub command: C,
    #[command(flatten)]
    pub output: Output,
    #[command(flatten)]
    pub client: ClientArgs,
}

enum Credentials {
    Basic { name: String, secret: String },
    Token(String),
}

#[derive(Debug, thiserror::Error)]
pub enum ApiError {
    #[error("no answer from {server}: {cause}. {}", advice(.cause))]
    NoResponse { server: String, cause: String },
    #[error("{detail} (HTTP {status})")]
    Refused { status: u16, code: Option<String>, detail: String, retry_after: Option<Duration> },
}

fn advice(cause: &str) -> &'static str {
    if cause.contains("certificate") {
        "--url must have a name that is in the certificate, and a private CA needs --cacert"
    } else {
        "Is the server running, and is --url right?"
    }
}

impl ApiError {
    pub fn is_transient(&self) -> bool {
        matches!(self, Self::NoResponse { .. } | Self::Refused { status: 429 | 502..=504, .. })
    }
}

/// Paths are lists of segments under `/v1`, such as `&["tenants", tenant, "endpoints"]`, and are escaped here.
pub struct Client {
    http: reqwest::Client,
    base: Url,
    credentials: Credentials,
    tenant: Option<String>,
}

impl ClientArgs {
    pub fn connect(&self) -> Result<Client> {
        let base = server_url(&self.url)?;
        let credentials = self.credentials()?;
        let own_tenant = match &credentials {
            Credentials::Basic { name, .. } if *name != admin_name()? => Some(name.clone()),
            _ => None,
        };
        let tenant = given(&self.tenant).map(str::to_owned).or(own_tenant);
        let http = http_client(&base, self.cacert.as_deref(), TIMEOUT)?;
        Ok(Client { http, base, credentials, tenant })
    }

    fn credentials(&self) -> Result<Credentials, Usage> {
        let token = given(&self.token).map(|token| Credentials::Token(token.trim().into()));
        let user = given(&self.user).map(|user| {
            let (name, secret) = user.split_once(':').ok_or_else(|| Usage("--user takes NAME:SECRET".into()))?;
            Ok(Credentials::Basic { name: name.into(), secret: secret.into() })
        });
        // A flag overrides a variable, also that of the other kind.
        let token_is_a_flag = self.token != variable("PUSHCART_TOKEN");
        match (user, token) {
            (Some(user), None) => user,
            (Some(user), Some(_)) if !token_is_a_flag && self.user != variable("PUSHCART_USER") => user,
            (_, Some(token)) => Ok(token),
            (None, None) => {
                let secret = setting("admin.password")?.ok_or_else(|| Usage(NO_CREDENTIALS.into()))?;
                Ok(Credentials::Basic { name: admin_name()?, secret })
            }
        }
    }
}

fn given(value: &Option<String>) -> Option<&str> {
    value.as_deref().map(|value| value.trim_end_matches(['\r', '\n'])).filter(|value| !value.is_empty())
}

fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok()
}

/// One of the server's, from its variable or from the file that its `_FILE` variable names.
fn setting(key: &str) -> Result<Option<String>, Usage> {
    environment::text_of(key).map_err(|error| Usage(error.to_string()))
}

fn admin_name() -> Result<String, Usage> {
    Ok(setting("admin.username")?.unwrap_or_else(|| "admin".into()))
}

pub fn server_url(text: &str) -> Result<Url, Usage> {
    let url = Url::parse(text.trim()).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
    url.ok_or_else(|| Usage("--url must be a URL such as http://127.0.0.1:8081".into()))
}

pub fn http_builder(timeout: Duration) -> ClientBuilder {
    reqwest::Client::builder()
        .user_agent(concat!("pushcart-cli/", env!("CARGO_PKG_VERSION")))
        .connect_timeout(CONNECT_TIMEOUT)
        .timeout(timeout)
        .redirect(Policy::none())
}

pub fn http_client(server: &Url, cacert: Option<&str>, timeout: Duration) -> Result<reqwest::Client> {
    let mut builder = http_builder(timeout);
    // A proxy's loopback is not ours.
    if matches!(server.host_str(), Some("localhost" | "127.0.0.1" | "[::1]")) {
        builder = builder.no_proxy();
    }
    if let Some(file) = cacert.filter(|file| !file.is_empty()).map(Path::new) {
        builder = builder.tls_certs_only(roots(file).map_err(|error| Usage(format!("--cacert: {error:#}")))?);
    }
    builder.build().context("cannot set up HTTP")
}

fn roots(file: &Path) -> Result<Vec<Certificate>> {
    let roots = pem::certificates(&pem::read(file)?);
    let roots = roots.with_context(|| format!("{} must hold whole certificates in PEM form", file.display()))?;
    roots.iter().map(|root| Ok(Certificate::from_der(&root.to_der()?)?)).collect()
}

/// Sends the request, and reads its JSON response (`null` if there is none) or the problem.
async fn execute<T: DeserializeOwned>(server: &Url, request: RequestBuilder) -> Result<T, ApiError> {
    let no_response = |error: reqwest::Error| ApiError::NoResponse {
        server: server.origin().ascii_serialization(),
        cause: anyhow::Error::from(error.without_url()).root_cause().to_string(),
    };
    let response = request.send().await.map_err(no_response)?;
    let status = response.status();
    let retry_after = response.headers().get(RETRY_AFTER).and_then(|value| value.to_str().ok()?.parse().ok());
    let body = response.bytes().await.map_err(no_response)?;
    if status.is_success()
        && let Ok(value) = serde_json::from_slice(if body.is_empty() { b"null" } else { &body })
    {
        return Ok(value);
    }
    let problem: Value = serde_json::from_slice(&body).unwrap_or_default();
    let detail = problem["detail"].as_str().unwrap_or(if status.is_server_error() {
        "the server, or a proxy in front of it, failed"
    } else {
        "the response is not Pushcart's; is --url right?"
    });
    Err(ApiError::Refused {
        status: status.as_u16(),
        code: problem["code"].as_str().map(str::to_owned),
        detail: detail.into(),
        retry_after: retry_after.map(Duration::from_secs),
    })
}

impl Client {
    pub fn tenant(&self) -> Result<&str, Usage> {
        self.tenant.as_deref().ok_or_else(|| Usage("which tenant? Give --tenant, or set PUSHCART_TENANT".into()))
    }

    pub fn request(&self, method: Method, path: &[&str]) -> Result<RequestBuilder, Usage> {
        // A URL drops these segments, which would aim the request at the parent.
        if let Some(segment) = path.iter().find(|segment| matches!(**segment, "" | "." | "..")) {
            return Err(Usage(format!("{segment:?} is not a name or an id")));
        }
        let mut url = self.base.clone();
        if let Ok(mut segments) = url.path_segments_mut() {
            segments.pop_if_empty().push("v1").extend(path);
        }
        let request = self.http.request(method, url);
        Ok(match &self.credentials {
            Credentials::Basic { name, secret } => request.basic_auth(name, Some(secret)),
            Credentials::Token(token) => request.bearer_auth(token),
        })
    }

    pub async fn execute(&self, request: RequestBuilder) -> Result<Value, ApiError> {
        execute(&self.base, request).await
    }

    pub async fn execute_as<T: DeserializeOwned>(&self, request: RequestBuilder) -> Result<T, ApiError> {
        execute(&self.base, request).await
    }

    pub async fn get(&self, path: &[&str]) -> Result<Value> {
        self.call(Method::GET, path).await
    }

    pub async fn get_as<T: DeserializeOwned>(&self, path: &[&str]) -> Result<T> {
        Ok(execute(&self.base, self.request(Method::GET, path)?).await?)
    }

    /// A request without a body.
    pub async fn call(&self, method: Method, path: &[&str]) -> Result<Value> {
        Ok(self.execute(self.request(method, path)?).await?)
    }

    pub async fn send(&self, method: Method, path: &[&str], body: &Value) -> Result<Value> {
        Ok(self.execute(self.request(method, path)?.json(body)).await?)
    }

    /// Up to `max` items of a list, over as many pages as that takes.
    pub async fn list<T: DeserializeOwned>(&self, path: &[&str], filters: &[Filter<'_>], max: usize) -> Result<Vec<T>> {
        let mut items = Vec::new();
        let mut cursor = None;
        while items.len() < max {
            let request = self.request(Method::GET, path)?.query(filters).query(&[("cursor", cursor)]);
            let page: Page<T> = execute(&self.base, request.query(&[("limit", PAGE.min(max - items.len()))])).await?;
            items.extend(page.data);
            cursor = page.next_cursor;
            if cursor.is_none() {
                break;
            }
        }
        Ok(items)
    }

    /// For when no tenant was named. A tenant's token cannot read these, and needs one.
    pub async fn list_across_tenants(&self, list: &str, filters: &[Filter<'_>], max: usize) -> Result<Vec<Value>> {
        self.list(&[list], filters, max).await.map_err(|error| match error.downcast_ref() {
            Some(ApiError::Refused { status: 403, .. }) => {
                error.context("cannot list those of all tenants; for one, give --tenant, or set PUSHCART_TENANT")
            }
            _ => error,
        })
    }
}

/// A query parameter, left out if it has no value.
pub type Filter<'a> = (&'a str, Option<String>);

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Page<T> {
    data: Vec<T>,
    next_cursor: Option<String>,
}
