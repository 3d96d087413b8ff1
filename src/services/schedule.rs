//! A tenant's retry schedule, which is one key of its Kill Bill configuration.

use std::sync::Arc;

use derive_new::new;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};
use utoipa::ToSchema;

use super::values::{self, CONFIG_KEY, RETRIES_PROPERTY};
use super::{Action, Caller, change::TenantChanges};
use crate::model::{Result, Schedule, TenantId};
use crate::store::{self, Vault};

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ScheduleInput {
    /// The delays between attempts. The empty string means no retries.
    #[schema(example = "15m,30m,2h")]
    pub schedule: String,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum ScheduleSource {
    Tenant,
    Server,
}

#[derive(Serialize, ToSchema)]
pub struct ScheduleView {
    /// In canonical form.
    pub schedule: String,
    pub source: ScheduleSource,
}

#[derive(new)]
pub struct Schedules {
    vault: Arc<Vault>,
    changes: Arc<TenantChanges>,
    pub server_default: Schedule,
}

impl Schedules {
    pub async fn get(&self, caller: &Caller, tenant: &str) -> Result<ScheduleView> {
        let tenant = caller.tenant(tenant, Action::Read).await?;
        let (schedule, source) = match &tenant.retry_schedule {
            Some(own) => (own, ScheduleSource::Tenant),
            None => (&self.server_default, ScheduleSource::Server),
        };
        Ok(ScheduleView { schedule: schedule.to_string(), source })
    }

    pub async fn set(&self, caller: &Caller, tenant: &str, input: ScheduleInput) -> Result<ScheduleView> {
        let tenant = caller.tenant(tenant, Action::Manage).await?;
        let schedule = input.schedule.parse::<Schedule>().map_err(|error| error.at("schedule"))?.to_string();
        self.write(caller, tenant.id, Some(&schedule)).await?;
        Ok(ScheduleView { schedule, source: ScheduleSource::Tenant })
    }

    /// Goes back to the server's schedule.
    pub async fn reset(&self, caller: &Caller, tenant: &str) -> Result<()> {
        self.write(caller, caller.tenant(tenant, Action::Manage).await?.id, None).await
    }

    async fn write(&self, caller: &Caller, tenant: TenantId, schedule: Option<&str>) -> Result<()> {
        let mut change = self.changes.begin(caller, tenant).await?;
        let stored = store::tenant_value::latest(&mut change.tx, &self.vault, tenant, CONFIG_KEY).await?;
        let mut config = stored.as_deref().map_or_else(|| Ok(Map::new()), values::parse_config)?;
        let action = match schedule {
            Some(schedule) => {
                config.insert(RETRIES_PROPERTY.to_owned(), schedule.into());
                "schedule.set"
            }
            None if config.shift_remove(RETRIES_PROPERTY).is_some() => "schedule.reset",
            None => return Ok(()),
        };
        let written =
            values::write(&mut change.tx, &self.vault, tenant, CONFIG_KEY, &Value::from(config).to_string()).await?;
        change.config_changed(CONFIG_KEY, Some(written.id));
        change.commit(action, &tenant.to_string(), json!({ "schedule": schedule })).await
    }
}
