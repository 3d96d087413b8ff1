//! A plugin that can be called, whatever it is written in.

use std::{sync::Arc, time::Duration};

use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::ToSchema;
use uuid::Uuid;

use super::embedding::{self, Implementation};
use super::result::ControlResult;
use super::script::{Script, Scripts};
use crate::destinations::{http::HttpDestination, isolation::IsolatedRuntime};
use crate::model::plugin::call::{Call, CallName, CatalogContext, DeliveryContext};
use crate::model::{Error, Result, TenantId, Time, endpoint::SigningKeys, limits, plugin::failure::Failure};

/// A payload and properties at their limits, with room for spaces and escapes.
const CONTROL_RESULT_BYTES: usize = 2 * limits::PAYLOAD_BYTES;
const CATALOG_RESULT_BYTES: usize = 32 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
#[schema(as = PluginKind)]
pub enum Kind {
    Control,
    Catalog,
    /// A Rust handler of the program that embeds the server.
    Notification,
}

impl Kind {
    pub fn calls(self) -> &'static [CallName] {
        match self {
            Self::Control => &[CallName::PriorCall, CallName::OnSuccessCall, CallName::OnFailureCall],
            Self::Catalog => &[CallName::GetVersionedPluginCatalog, CallName::GetLatestCatalogVersion],
            Self::Notification => &[CallName::OnEvent],
        }
    }
}

/// A registered plugin as it is stored, encrypted.
#[derive(Clone, Serialize, Deserialize)]
pub struct Definition {
    pub kind: Kind,
    pub source: Source,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Source {
    Http { url: String, keys: SigningKeys },
    Script { text: String, calls: Vec<CallName> },
}

pub struct Plugin {
    pub name: String,
    pub kind: Kind,
    /// Differs after every change.
    pub revision: Uuid,
    /// `None` for one that the program brings.
    pub updated_at: Option<Time>,
    pub(crate) backend: Backend,
}

pub(crate) enum Backend {
    Rust(Implementation, IsolatedRuntime),
    /// It runs as a destination.
    Handler,
    Http {
        url: String,
        keys: SigningKeys,
    },
    Script(Arc<Script>),
}

/// What calls of scripts and of HTTP plugins run on.
pub struct Runtimes {
    pub scripts: Scripts,
    pub http: Arc<HttpDestination>,
    pub timeout: Duration,
}

pub fn check_name(name: &str) -> Result<()> {
    let allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"_.-".contains(&byte);
    if (1..=limits::NAME_BYTES).contains(&name.len()) && name.bytes().all(allowed) {
        return Ok(());
    }
    Err(Error::invalid(format!("name: must be 1 to {} of the characters A-Z a-z 0-9 _ . -", limits::NAME_BYTES)))
}

impl Plugin {
    pub(crate) fn embedded(name: String, implementation: Implementation) -> Result<Self> {
        check_name(&name).map_err(|error| error.at(format!("plugin {name:?}")))?;
        let kind = match implementation {
            Implementation::Notification(_) => Kind::Notification,
            Implementation::Control(_) => Kind::Control,
            Implementation::Catalog(_) => Kind::Catalog,
        };
        let backend = match kind {
            Kind::Notification => Backend::Handler,
            _ => Backend::Rust(implementation, IsolatedRuntime::new().map_err(Error::internal)?),
        };
        Ok(Self { name, kind, revision: Uuid::new_v4(), updated_at: None, backend })
    }

    pub fn defined(name: String, revision: Uuid, updated_at: Time, Definition { kind, source }: Definition) -> Self {
        let backend = match source {
            Source::Http { url, keys } => Backend::Http { url, keys },
            Source::Script { text, calls } => Backend::Script(Script::new(kind, text, calls)),
        };
        Self { name, kind, revision, updated_at: Some(updated_at), backend }
    }

    pub fn implements(&self, call: CallName) -> bool {
        match &self.backend {
            Backend::Script(script) => script.calls.contains(&call),
            Backend::Rust(..) | Backend::Handler | Backend::Http { .. } => self.kind.calls().contains(&call),
        }
    }

    pub async fn control(
        &self,
        runtimes: &Runtimes,
        tenant: TenantId,
        call: Call<DeliveryContext>,
    ) -> Result<ControlResult, Failure> {
        let name = call.call;
        let Backend::Rust(Implementation::Control(plugin), isolation) = &self.backend else {
            let json = self.call_with_json(runtimes, tenant, call, CONTROL_RESULT_BYTES).await?;
            return ControlResult::parse(name, &json)?.within_limits();
        };
        let plugin = plugin.clone();
        let running = async move {
            match name {
                CallName::PriorCall => plugin.prior_call(call).await.map(ControlResult::from),
                CallName::OnSuccessCall => plugin.on_success_call(call).await.map(ControlResult::from),
                _ => plugin.on_failure_call(call).await.map(ControlResult::from),
            }
        };
        isolation.run(runtimes.timeout, running).await?.map_err(failure)?.within_limits()
    }

    /// Returns the result as JSON.
    pub async fn catalog(
        &self,
        runtimes: &Runtimes,
        tenant: TenantId,
        call: Call<CatalogContext>,
    ) -> Result<Vec<u8>, Failure> {
        let Backend::Rust(Implementation::Catalog(plugin), isolation) = &self.backend else {
            return self.call_with_json(runtimes, tenant, call, CATALOG_RESULT_BYTES).await;
        };
        let plugin = plugin.clone();
        let running = async move {
            if call.call == CallName::GetLatestCatalogVersion {
                return Ok(json!({"effectiveDate": plugin.latest_version(call).await?}).to_string());
            }
            Ok(format!(r#"{{"versions":{}}}"#, serde_json::to_string(&plugin.versions(call).await?)?))
        };
        isolation.run(runtimes.timeout, running).await?.map(String::into_bytes).map_err(failure)
    }

    async fn call_with_json<Context: Serialize + Send + 'static>(
        &self,
        runtimes: &Runtimes,
        tenant: TenantId,
        call: Call<Context>,
        max_bytes: usize,
    ) -> Result<Vec<u8>, Failure> {
        match &self.backend {
            Backend::Script(script) => runtimes.scripts.call(script, tenant, call).await.map(String::into_bytes),
            Backend::Http { url, keys } => {
                let body = serde_json::to_vec(&call).map_err(|error| Failure::new(error.to_string()))?;
                let sending = runtimes.http.call_plugin(url, keys, body.into(), runtimes.timeout, max_bytes);
                // The body of any other response is not shown: it could repeat the properties.
                match sending.await.map_err(Failure::new)? {
                    (200, json) => Ok(json.into()),
                    (status, _) => Err(Failure::new(format!("answered {status}, not 200"))),
                }
            }
            Backend::Rust(..) | Backend::Handler => Err(Failure::new(format!("it takes no {}", call.call))),
        }
    }
}

fn failure(error: embedding::Error) -> Failure {
    Failure::new(error.to_string())
}
