//! A pending push retry becomes an event with one delivery, to its tenant's callback.

use serde::Deserialize;

use super::report::{Imported, Table};
use super::{Import, rows::RetryRow};
use crate::model::event::parse::{self, UnknownMembers};
use crate::model::{Error, Result, TenantId};
use crate::services::killbill::{digest, is_relay};
use crate::store;

/// What a retry has beside its event.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Retry {
    tenant_id: Option<TenantId>,
    /// The sends made so far.
    attempt_number: u16,
    url: Option<String>,
}

impl Import<'_> {
    pub(super) async fn retry(&mut self, row: &RetryRow) -> Result<()> {
        let (name, outcome) = match serde_json::from_str::<Retry>(&row.json) {
            Ok(retry) => (retry.tenant_id.map(|id| id.to_string()), self.write_retry(row, &retry).await),
            Err(cause) => (None, Err(Error::invalid(format!("event_json: {cause}")))),
        };
        self.report.record(Table::Notifications, row.record, name.as_deref().unwrap_or("-"), outcome)
    }

    async fn write_retry(&self, row: &RetryRow, retry: &Retry) -> Result<Imported> {
        let tenant = retry.tenant_id.filter(|id| self.tenants.contains(id));
        let tenant = tenant.ok_or_else(|| Error::invalid("its tenant was not imported"))?;
        if retry.url.as_deref().is_some_and(is_relay) {
            return Err(Error::invalid("it is addressed to Pushcart's own relay, where Kill Bill will send it"));
        }
        let event = parse::parse_event(row.json.as_bytes(), UnknownMembers::Ignore)?.event;
        let due = row.due.ok_or_else(|| Error::invalid("effective_date: is not a date"))?.max(self.db.now());
        let digest = digest(row.record, &[&row.json]);

        let mut tx = self.db.begin().await?;
        if store::import::is_marked(&mut tx, tenant, &digest).await? {
            return Ok(Imported::Before);
        }
        store::tenant::keep_in_shard(self.db, &mut tx, tenant).await?;
        let Some(callback) = store::endpoint::lock_callback(&mut tx, self.vault, tenant).await? else {
            let would_have_one = self.options.dry_run && self.new_callbacks.contains(&tenant);
            return if would_have_one { Ok(Imported::Now) } else { Err(Error::invalid("its tenant has no callback")) };
        };
        if !store::import::mark(&mut tx, tenant, &digest).await? {
            return Ok(Imported::Before);
        }
        store::import::insert_retry(&mut tx, tenant, callback.id, &event, retry.attempt_number, due).await?;
        self.finish(tx).await.map(|()| Imported::Now)
    }
}
