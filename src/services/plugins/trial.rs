//! Makes one call of a plugin on a sample event. Nothing is stored, and nothing is sent to an endpoint.

use std::{sync::Arc, time::Instant};

use serde::{Deserialize, Serialize};
use serde_json::value::{RawValue, to_raw_value};
use utoipa::ToSchema;
use uuid::Uuid;

use super::{PluginAdmin, PluginInput};
use crate::model::event::parse::{self, UnknownMembers};
use crate::model::plugin::call::{Call, CallName, CatalogContext, DeliveryContext, Properties};
use crate::model::{Error, EventId, Result, TenantId, plugin::failure::Failure};
use crate::plugins::plugin::{Kind, Plugin};
use crate::plugins::script::NO_TENANT;
use crate::services::{Action, Caller, catalog};

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[schema(as = PluginTrial)]
pub struct Trial {
    /// By default `priorCall`, or `getVersionedPluginCatalog` for a catalog plugin.
    pub call: Option<CallName>,
    /// Tried in place of the registered plugin, which need not exist.
    pub script: Option<String>,
    /// The id or `apiKey` of the tenant whose config the plugin gets.
    pub tenant_id: Option<String>,
    /// In place of the tenant's config.
    pub config: Option<String>,
    /// An event as it is published. Control calls need it; a catalog call takes its `accountId`.
    #[schema(value_type = Option<Object>)]
    pub event: Option<Box<RawValue>>,
    #[serde(default)]
    #[schema(value_type = Object)]
    pub properties: Properties,
    /// By default 1.
    pub attempt: Option<u32>,
    /// The receiver's status: by default 200 in `onSuccessCall`, and 500 in `onFailureCall`.
    #[schema(maximum = 65535)]
    pub status: Option<u16>,
    /// The receiver's response.
    pub response: Option<String>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[schema(as = PluginTrialOutcome)]
pub struct TrialOutcome {
    pub call: CallName,
    /// What the plugin returned, if it did not fail. A payload is in `body` instead.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Object>)]
    pub result: Option<Box<RawValue>>,
    /// The exact text that would be sent, if the plugin replaced the payload.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub body: Option<String>,
    /// Why it failed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
    pub duration_ms: u64,
}

impl PluginAdmin {
    pub async fn try_out(&self, caller: &Caller, name: &str, mut trial: Trial) -> Result<TrialOutcome> {
        caller.require_admin()?;
        let plugin = self.plugin_to_try(name, &mut trial).await?;
        let call = trial.call.unwrap_or(plugin.kind.calls()[0]);
        if plugin.kind == Kind::Notification {
            return Err(Error::invalid("a notification plugin cannot be tried, since it would handle the event"));
        }
        if !plugin.implements(call) {
            return Err(Error::invalid(format!("call: plugin {name} has no {call}")));
        }
        let event =
            trial.event.as_ref().map(|event| parse::parse_event(event.get().as_bytes(), UnknownMembers::Refuse));
        let event = event.transpose().map_err(|error| error.at("event"))?;

        let (mut tenant_id, mut config) = (NO_TENANT, trial.config.as_deref().map(Arc::from));
        if let Some(named) = trial.tenant_id.as_ref().or(event.as_ref().and_then(|parsed| parsed.tenant.as_ref())) {
            let tenant = caller.tenant(named, Action::Read).await?;
            tenant_id = tenant.id;
            config = config.or(self.plugins.configs.get(&tenant, name).await?);
        }

        // In `NO_TENANT`'s sandbox, so that a trial leaves nothing behind in that of a real tenant.
        let runtimes = &self.plugins.runtimes;
        let began = Instant::now();
        let mut body = None;
        let result = if plugin.kind == Kind::Catalog {
            let account_id = event.and_then(|parsed| parsed.event.account_id);
            let context = CatalogContext { tenant_id: tenant_id.to_string(), account_id };
            let input = Call { call, context, properties: trial.properties, config };
            plugin.catalog(runtimes, NO_TENANT, input).await.and_then(|json| catalog::checked_result(call, &json))
        } else {
            let event = event.ok_or_else(|| Error::invalid("event: a control plugin needs one"))?;
            let context = sample_context(tenant_id, event, call, &trial)?;
            let input = Call { call, context, properties: trial.properties, config };
            plugin.control(runtimes, NO_TENANT, input).await.and_then(|mut result| {
                body = result.payload.take().map(|payload| payload.get().to_owned());
                to_raw_value(&result).map_err(|error| Failure::new(error.to_string()))
            })
        };
        let error = result.as_ref().err().map(|failure| failure.cause.clone());
        Ok(TrialOutcome { call, result: result.ok(), body, error, duration_ms: began.elapsed().as_millis() as u64 })
    }

    async fn plugin_to_try(&self, name: &str, trial: &mut Trial) -> Result<Arc<Plugin>> {
        let Some(script) = trial.script.take() else {
            return self.plugins.cache.current().await?.get(name).cloned().ok_or_else(|| Error::not_found("plugin"));
        };
        let for_catalog = trial.call.is_some_and(|call| Kind::Catalog.calls().contains(&call));
        let kind = if for_catalog { Kind::Catalog } else { Kind::Control };
        let definition = self.define(PluginInput { kind, url: None, script: Some(script), secret: None }).await?;
        Ok(Arc::new(Plugin::defined(name.into(), Uuid::new_v4(), self.db.now(), definition)))
    }
}

fn sample_context(tenant: TenantId, parsed: parse::Parsed, call: CallName, trial: &Trial) -> Result<DeliveryContext> {
    let event = parsed.event;
    let status = match call {
        CallName::OnSuccessCall => trial.status.or(Some(200)),
        CallName::OnFailureCall => trial.status.or(Some(500)),
        _ => None,
    };
    Ok(DeliveryContext {
        tenant_id: tenant.to_string(),
        event_id: EventId::generate().to_string(),
        event_type: event.event_type,
        account_id: event.account_id,
        object_type: event.object_type,
        object_id: event.object_id,
        endpoint_id: Uuid::nil().to_string(),
        attempt: trial.attempt.unwrap_or(1),
        payload: serde_json::from_slice::<Box<RawValue>>(&event.body).map_err(Error::internal)?.into(),
        status,
        error: status.filter(|_| call == CallName::OnFailureCall).map(|status| format!("answered {status}")),
        response: status.map(|_| trial.response.clone().unwrap_or_default()),
    })
}
