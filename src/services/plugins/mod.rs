//! Registering, reading and deleting plugins. Server keys may read them; only the admin may change them.

pub mod trial;
mod usage;

use std::sync::Arc;

use chrono::{DateTime, Utc};
use derive_new::new;
use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::ToSchema;
use uuid::Uuid;

use super::page::{Page, PageQuery};
use super::{Action, Caller, audit};
use crate::model::endpoint::{HttpTarget, MASK, Signature, SigningKeys, mask_url};
use crate::model::limits::SCRIPT_BYTES;
use crate::model::{Error, Result, plugin::call::CallName};
use crate::plugins::plugin::{Backend, Definition, Kind, Plugin, Source, check_name};
use crate::plugins::{Plugins, cache};
use crate::store::{self, Db, Vault};

/// Every node keeps every plugin in memory.
const MAX_PLUGINS: i64 = 256;

/// Give either `url` or `script`.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct PluginInput {
    /// `control` or `catalog`.
    pub kind: Kind,
    /// Gets a signed POST for each call.
    pub url: Option<String>,
    /// JavaScript that defines a function for each call that it wants.
    pub script: Option<String>,
    /// With `url`: the `whsec_…` that signs the calls. Without it the plugin keeps its secret, or gets a new one.
    pub secret: Option<String>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "lowercase")]
#[schema(as = PluginRuntime)]
pub enum Runtime {
    Rust,
    Http,
    Script,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[schema(as = Plugin)]
pub struct PluginView {
    pub name: String,
    pub kind: Kind,
    pub runtime: Runtime,
    /// The calls that it gets.
    pub calls: Vec<CallName>,
    /// With its credentials masked.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub url: Option<String>,
    /// Left out of lists, and shown to the admin only.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub script: Option<String>,
    /// Signs the calls of an HTTP plugin. Only in the response to `PUT`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub secret: Option<String>,
    /// Null for a plugin that is part of the program.
    #[schema(required)]
    pub updated_at: Option<DateTime<Utc>>,
}

impl PluginView {
    fn of(plugin: &Plugin) -> Self {
        let (runtime, url, script) = match &plugin.backend {
            Backend::Rust(..) | Backend::Handler => (Runtime::Rust, None, None),
            Backend::Http { url, .. } => (Runtime::Http, Some(mask_url(url)), None),
            Backend::Script(script) => (Runtime::Script, None, Some(script.source.clone())),
        };
        let calls = plugin.kind.calls().iter().copied().filter(|call| plugin.implements(*call)).collect();
        let (name, kind, updated_at) = (plugin.name.clone(), plugin.kind, plugin.updated_at);
        Self { name, kind, runtime, calls, url, script, secret: None, updated_at }
    }
}

#[derive(new)]
pub struct PluginAdmin {
    db: Db,
    vault: Arc<Vault>,
    plugins: Arc<Plugins>,
}

impl PluginAdmin {
    /// The control chain of an endpoint that names none.
    pub fn default_chain(&self) -> &[String] {
        &self.plugins.settings.control
    }

    /// In the order of their names, in which catalog plugins are asked.
    pub async fn list(&self, caller: &Caller, page: &PageQuery) -> Result<Page<PluginView>> {
        caller.require_server(Action::Read)?;
        let (limit, after) = (page.limit()?, page.cursor::<String>()?.unwrap_or_default());
        let plugins = self.plugins.cache.current().await?;
        let rest = plugins.values().filter(|plugin| plugin.name > after).take(limit + 1);
        let views = rest.map(|plugin| PluginView { script: None, ..PluginView::of(plugin) }).collect();
        Ok(Page::new(views, limit, |view| view.name.clone()))
    }

    pub async fn get(&self, caller: &Caller, name: &str) -> Result<PluginView> {
        caller.require_server(Action::Read)?;
        let plugins = self.plugins.cache.current().await?;
        let view = PluginView::of(plugins.get(name).ok_or_else(|| Error::not_found("plugin"))?);
        // A script may hold credentials.
        Ok(PluginView { script: view.script.filter(|_| caller.is_admin()), ..view })
    }

    pub async fn put(&self, caller: &Caller, name: &str, input: PluginInput) -> Result<PluginView> {
        caller.require_admin()?;
        check_name(name)?;
        self.refuse_embedded(name)?;
        let keeps_secret = input.secret.is_none();
        let mut definition = self.define(input).await?;
        let was_control = self.plugins.cache.current().await?.get(name).is_some_and(|old| old.kind == Kind::Control);
        if was_control && definition.kind != Kind::Control {
            self.require_unused(name).await?;
        }

        let mut tx = self.db.begin().await?;
        store::plugin::lock(&mut tx).await?;
        let id = match store::plugin::by_name(&mut tx, name).await? {
            Some((id, sealed)) => {
                inherit(&mut definition.source, cache::open(&self.vault, id, &sealed)?.source, keeps_secret);
                id
            }
            None if store::plugin::count(&mut tx).await? >= MAX_PLUGINS => {
                return Err(Error::invalid(format!("the limit of {MAX_PLUGINS} plugins is reached")));
            }
            None => Uuid::now_v7(),
        };
        if matches!(&definition.source, Source::Http { url, .. } if url.contains(MASK)) {
            return Err(Error::invalid("url: is masked and has changed; give it in full"));
        }
        let updated_at = store::plugin::put(&mut tx, id, name, &cache::seal(&self.vault, id, &definition)?).await?;
        audit(&mut tx, caller, None, "plugin.put", name, json!({"kind": definition.kind})).await?;
        tx.commit().await?;
        self.plugins.cache.refresh().await?;

        let secret = match &definition.source {
            Source::Http { keys, .. } => keys.reveal().secret,
            Source::Script { .. } => None,
        };
        Ok(PluginView { secret, ..PluginView::of(&Plugin::defined(name.into(), id, updated_at, definition)) })
    }

    pub async fn delete(&self, caller: &Caller, name: &str) -> Result<()> {
        caller.require_admin()?;
        if self.get(caller, name).await?.kind == Kind::Control {
            self.require_unused(name).await?;
        }
        self.refuse_embedded(name)?;
        let mut tx = self.db.begin().await?;
        if !store::plugin::delete(&mut tx, name).await? {
            return Err(Error::not_found("plugin"));
        }
        audit(&mut tx, caller, None, "plugin.delete", name, json!({})).await?;
        tx.commit().await?;
        self.plugins.cache.refresh().await
    }

    fn refuse_embedded(&self, name: &str) -> Result<()> {
        match self.plugins.cache.embedded(name) {
            Some(_) => Err(Error::conflict("plugin_embedded", format!("plugin {name} is part of the program"))),
            None => Ok(()),
        }
    }

    async fn define(&self, PluginInput { kind, url, script, secret }: PluginInput) -> Result<Definition> {
        if kind == Kind::Notification {
            return Err(Error::invalid(
                r#"kind: must be control or catalog; a notification plugin is an endpoint with "plugin":true"#,
            ));
        }
        let source = match (url, script) {
            (Some(url), None) => {
                HttpTarget::parse(&url).map_err(|error| error.at("url"))?;
                Source::Http { url, keys: SigningKeys::new(Some(Signature::Hmac), secret.as_deref())? }
            }
            (None, Some(_)) if secret.is_some() => {
                return Err(Error::invalid("secret: only a plugin with a url has one"));
            }
            (None, Some(text)) => {
                let calls = self.check_script(kind, &text).await.map_err(|error| error.at("script"))?;
                Source::Script { text, calls }
            }
            _ => return Err(Error::invalid("give exactly one of url and script")),
        };
        Ok(Definition { kind, source })
    }

    async fn check_script(&self, kind: Kind, text: &str) -> Result<Vec<CallName>> {
        if text.len() > SCRIPT_BYTES {
            return Err(Error::too_large(format!("larger than the limit of {} KiB", SCRIPT_BYTES >> 10)));
        }
        let calls = match self.plugins.runtimes.scripts.inspect(kind, text.to_owned()).await {
            Ok(calls) => calls,
            Err(failure) if failure.local => return Err(Error::overloaded(failure.cause)),
            Err(failure) => return Err(Error::invalid(failure.cause)),
        };
        match kind {
            Kind::Catalog if !calls.contains(&CallName::GetVersionedPluginCatalog) => {
                Err(Error::invalid("defines no function getVersionedPluginCatalog"))
            }
            _ if calls.is_empty() => {
                Err(Error::invalid("defines none of the functions priorCall, onSuccessCall and onFailureCall"))
            }
            _ => Ok(calls),
        }
    }
}

/// A masked URL that is sent back means the old one. The secret stays, or the service would refuse the next call.
fn inherit(new: &mut Source, old: Source, keeps_secret: bool) {
    if let (Source::Http { url, keys }, Source::Http { url: old_url, keys: old_keys }) = (new, old) {
        if *url == mask_url(&old_url) {
            *url = old_url;
        }
        if keeps_secret {
            *keys = old_keys;
        }
    }
}
