//! The endpoints and deliveries of all tenants, as one list each.

use std::sync::Arc;

use derive_new::new;
use serde::de::{DeserializeOwned, value::StrDeserializer};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::deliveries::{self, Deliveries, DeliveryFilter, DeliveryView, SCANNED};
use super::page::{Page, PageQuery};
use super::{Action, Caller};
use crate::fair::Threads;
use crate::model::{Error, ErrorKind, Result, TenantId, endpoint::EndpointView};
use crate::store::all_endpoints::{self, Listed};
use crate::store::history::deliveries::{Found, Search, list, newest_pending_at};
use crate::store::{Db, Vault, shards, tenant};

#[derive(Clone, Debug, Default, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct EndpointFilter {
    /// `ok`, `failing` or `down`, or several with commas.
    pub health: Option<String>,
    /// `active`, `paused` or `disabled`, or several with commas.
    pub state: Option<String>,
}

#[derive(Clone, Debug, Default, Deserialize, IntoParams)]
#[serde(rename_all = "camelCase")]
#[into_params(parameter_in = Query)]
pub struct TenantFilter {
    /// A tenant's id or apiKey.
    pub tenant_id: Option<String>,
}

#[derive(Clone, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct EndpointOfTenant {
    #[serde(flatten)]
    pub endpoint: EndpointView,
    /// Its tenant's.
    pub api_key: String,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct DeliveryOfTenant {
    #[serde(flatten)]
    pub delivery: DeliveryView,
    pub tenant_id: TenantId,
    /// Its tenant's.
    pub api_key: String,
}

#[derive(new)]
pub struct AcrossTenants {
    db: Db,
    vault: Arc<Vault>,
    threads: Threads,
    deliveries: Arc<Deliveries>,
}

impl AcrossTenants {
    /// Newest first. A page of large settings ends before its limit.
    pub async fn endpoints(
        &self,
        caller: &Caller,
        filter: &EndpointFilter,
        page: &PageQuery,
    ) -> Result<Page<EndpointOfTenant>> {
        caller.require_server(Action::Read)?;
        let (health, states) = (&words("health", &filter.health)?, &words("state", &filter.state)?);
        let (search, limit) = (all_endpoints::Search { health, states, before: page.cursor()? }, page.limit()?);
        let rows = all_endpoints::list(&mut *self.db.conn().await?, &search, limit).await?;

        let next_cursor = rows.last().filter(|last| last.is_followed).map(|last| last.id().to_string());
        let vault = self.vault.clone();
        let view = move |listed: Listed| {
            let (api_key, opened) = (listed.api_key.clone(), listed.open(&vault));
            // One tenant's damaged row must not hide the others'.
            let endpoint =
                opened.inspect_err(|error| tracing::error!(%error, "an endpoint is left out of a list")).ok()?;
            Some(EndpointOfTenant { api_key, endpoint: endpoint.view() })
        };
        let data = self.threads.run(caller.party(), move || Ok(rows.into_iter().filter_map(view).collect())).await?;
        Ok(Page { data, next_cursor })
    }

    /// Newest event first.
    pub async fn deliveries(
        &self,
        caller: &Caller,
        whose: &TenantFilter,
        filter: &DeliveryFilter,
        page: &PageQuery,
    ) -> Result<Page<DeliveryOfTenant>> {
        caller.require_server(Action::Read)?;
        let (limit, outcomes) = (page.limit()?, filter.outcomes()?);
        let tenant = match &whose.tenant_id {
            None => None,
            Some(name) => match caller.tenant(name, Action::Read).await {
                Err(error) if error.kind == ErrorKind::NotFound => None,
                tenant => Some(tenant?),
            },
        };
        let found = match (filter.search(tenant.as_deref(), page, &outcomes)?, tenant) {
            (Some(search), Some(tenant)) => {
                self.deliveries.find(&tenant, &search, filter.wants_pending(), limit + 1).await?
            }
            (Some(search), None) if whose.tenant_id.is_none() => {
                self.in_all_shards(&search, filter.wants_pending(), limit + 1).await?
            }
            _ => Found::default(),
        };
        let Page { data, next_cursor } = deliveries::page_of(found, limit);
        let tenants: Vec<_> = data.iter().map(|row| row.tenant_id).collect();
        let api_keys = tenant::api_keys(&mut *self.db.conn().await?, &tenants).await?;
        let now = self.db.now();
        // A tenant may have been deleted by now.
        let named = data.into_iter().filter_map(|row| {
            let (tenant_id, api_key) = (row.tenant_id, api_keys.get(&row.tenant_id)?.clone());
            Some(DeliveryOfTenant { delivery: DeliveryView::from_row(row, now), tenant_id, api_key })
        });
        Ok(Page { data: named.collect(), next_cursor })
    }

    async fn in_all_shards(&self, search: &Search<'_>, wants_pending: bool, limit: usize) -> Result<Found> {
        let search = &Search { scan: SCANNED / self.db.shard_count(), ..*search };
        let read = |db: Db| async move {
            let mut tx = db.begin_on_one_snapshot().await?;
            let pending_at = if wants_pending { newest_pending_at(&mut tx, search, limit).await? } else { Vec::new() };
            list(&mut tx, &Search { pending_at: &pending_at, ..*search }, limit).await
        };
        shards::read_in_all(&self.db, read).await.map(Found::merge)
    }
}

fn words<T: DeserializeOwned>(name: &str, list: &Option<String>) -> Result<Vec<T>> {
    let parse = |word: &str| T::deserialize(StrDeserializer::<serde::de::value::Error>::new(word.trim()));
    let all = list.iter().flat_map(|list| list.split(',')).map(parse).collect::<Result<_, _>>();
    all.map_err(|cause| Error::invalid(cause.to_string()).at(name))
}
