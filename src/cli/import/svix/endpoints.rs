//! What is to become of one application's endpoints.

use std::collections::HashMap;

use futures_util::{StreamExt, TryStreamExt, stream};

use super::convert::{self, Converted};
use super::report::{Entry, Outcome};
use super::step::{Digest, InSvix, Step, Written, digest};
use super::{Import, rows::ApplicationRow, rows::EndpointRow};
use crate::destinations::{Checked, Destination};
use crate::model::endpoint::to_stored;
use crate::model::svix_id::{self, Kind};
use crate::model::{Endpoint, EndpointId, EndpointState, Error, Result, Tenant, TenantId};
use crate::services::endpoints::{limit_reached, replace};
use crate::store::{self, Conn, import::Marks};

const LOOKUPS_AT_ONCE: usize = 8;

/// An endpoint as Svix has it.
pub struct Source<'a> {
    id: &'a str,
    in_svix: InSvix,
    endpoint: Result<Converted<Endpoint>>,
    /// Why the egress guard refuses its URL.
    refusal: Option<Error>,
}

struct Planned<'a> {
    source: Source<'a>,
    old: Option<&'a Endpoint>,
    step: Step,
}

impl Planned<'_> {
    fn written(&self) -> Option<&Endpoint> {
        self.source.endpoint.as_ref().ok().filter(|_| self.step == Step::Write).map(|new| &new.value)
    }
}

fn digest_of(endpoint: &Endpoint) -> Result<Digest> {
    let state = serde_json::to_vec(&endpoint.state).map_err(Error::internal)?;
    Ok(digest([state, to_stored(&endpoint.settings, &endpoint.signing)?].concat()))
}

/// Whether each of the tenant's endpoints is as an import left it.
pub fn are_as_imported(tenant: &Tenant, marks: &Marks) -> Result<bool> {
    for endpoint in &tenant.endpoints {
        if marks.get(&svix_id::of_endpoint(endpoint.id, endpoint.created_at)) != Some(&digest_of(endpoint)?) {
            return Ok(false);
        }
    }
    Ok(true)
}

impl Import<'_> {
    /// Before the transaction, which may not wait for name look-ups.
    pub(super) async fn sources<'a>(
        &self,
        row: &'a ApplicationRow,
        tenant: TenantId,
        marks: &Marks,
    ) -> Result<Vec<Source<'a>>> {
        let api_key = row.uid.as_ref().unwrap_or(&row.id);
        let live = stream::iter(&row.endpoints).map(|endpoint| self.source(endpoint, tenant, api_key, marks));
        let live: Vec<_> = live.buffered(LOOKUPS_AT_ONCE).try_collect().await?;
        let unwritten = |ids: &'a [String], in_svix| {
            ids.iter().map(move |id| Source {
                id,
                in_svix,
                endpoint: Err(limit_reached(row.endpoints.len())),
                refusal: None,
            })
        };
        let others = unwritten(&row.deleted_endpoints, InSvix::Deleted)
            .chain(unwritten(&row.endpoints_over_limit, InSvix::Unfit));
        Ok(others.chain(live).collect())
    }

    async fn source<'a>(
        &self,
        row: &'a EndpointRow,
        tenant: TenantId,
        api_key: &str,
        marks: &Marks,
    ) -> Result<Source<'a>> {
        let mut endpoint = convert::endpoint(row, tenant, &self.keys, self.db.now());
        let (mut in_svix, mut refusal) = (InSvix::Unfit, None);
        if let Ok(Converted { value, warnings }) = &mut endpoint {
            let digest = digest_of(value)?;
            in_svix = InSvix::As(digest);
            if self.options.overwrite || marks.get(&row.id) != Some(&digest) {
                match self.http.check(api_key, &value.settings).await {
                    Ok(Checked::Allowed) => {}
                    Ok(Checked::Unresolved) => warnings.push("url: its host name does not resolve now".into()),
                    Err(error) if error.is_transient() => return Err(error),
                    Err(error) => {
                        warnings.push(error.detail.clone());
                        refusal = Some(error).filter(|_| value.state != EndpointState::Disabled);
                    }
                }
            }
        }
        Ok(Source { id: &row.id, in_svix, endpoint, refusal })
    }

    /// For a transaction that holds the tenant's row. `tenant` is `None` if it is new.
    pub(super) async fn write_endpoints(
        &self,
        tx: &mut Conn,
        application: &str,
        tenant: Option<&Tenant>,
        sources: Vec<Source<'_>>,
        marks: &Marks,
    ) -> Result<Written> {
        let mut plan = Vec::new();
        for mut source in sources {
            let id = convert::id(Kind::Endpoint, source.id).ok().map(|id| EndpointId(id.uuid));
            let old: Option<&Endpoint> = tenant.zip(id).and_then(|(tenant, id)| tenant.endpoint(id)).map(|old| &**old);
            let (here, imported) = (old.map(digest_of).transpose()?, marks.get(source.id).copied());
            let step = Step::choose(source.in_svix, here, imported, self.options.overwrite);
            // As in the API, an address that has since been forbidden does not stand in the way of another change.
            if let (Ok(new), Some(refusal)) = (&source.endpoint, source.refusal.take())
                && old.is_none_or(|old| old.settings.url != new.value.settings.url)
            {
                source.endpoint = Err(refusal);
            }
            plan.push(Planned { source, old, step });
        }
        refuse_taken_uids(&mut plan, tenant);
        let own_limit = tenant.and_then(|tenant| tenant.profile.limits.endpoints);
        let limit = own_limit.map_or(self.config.limits.endpoints, |own| own as usize);
        refuse_over_limit(&mut plan, tenant.map_or(0, |tenant| tenant.endpoints.len()), limit);

        let renamed = plan.iter().filter_map(|planned| planned.old.zip(planned.written()));
        let renamed: Vec<_> =
            renamed.filter(|(old, new)| old.settings.uid != new.settings.uid).map(|(old, _)| old.id).collect();
        if !renamed.is_empty() {
            store::import::release_uids(tx, &renamed).await?;
        }
        // Deletions come first, and free their uids.
        let mut written = Written::default();
        for Planned { source: Source { id, in_svix, endpoint, .. }, old, step } in plan {
            let mut warnings = Vec::new();
            let outcome = match (step, old, endpoint) {
                (Step::Skip, ..) | (Step::Delete, None, _) => continue,
                (Step::Same, ..) => Outcome::AlreadyThere,
                (Step::Leave(cause), ..) => Outcome::LeftAlone(cause),
                (Step::Delete, Some(old), _) => {
                    store::endpoint::delete(tx, old.tenant_id, old.id).await?;
                    Outcome::Deleted
                }
                (Step::Write, _, Err(error)) => Outcome::Refused(error.detail),
                (Step::Write, old, Ok(new)) => {
                    warnings = new.warnings;
                    self.save_endpoint(tx, old, new.value).await?
                }
            };
            written.add(Entry { warnings, ..Entry::of_endpoint(application, id, outcome) }, in_svix, marks);
        }
        Ok(written)
    }

    async fn save_endpoint(&self, tx: &mut Conn, old: Option<&Endpoint>, new: Endpoint) -> Result<Outcome> {
        let Some(old) = old else {
            return store::endpoint::save(tx, self.vault, &new).await.map(|()| Outcome::Imported);
        };
        let Endpoint { settings, signing, state, disabled_reason, updated_at, .. } = new;
        let new = Endpoint { settings, signing, state, disabled_reason, ..old.clone() };
        replace(tx, self.vault, old, new, updated_at).await.map(|_| Outcome::Updated)
    }
}

/// An endpoint that is refused keeps its old uid, which another may want, so this repeats until none is refused.
fn refuse_taken_uids(plan: &mut [Planned], tenant: Option<&Tenant>) {
    let Some(tenant) = tenant else { return };
    loop {
        let uids = tenant.endpoints.iter().filter_map(|endpoint| Some((endpoint.settings.uid.as_ref()?, endpoint.id)));
        let mut kept: HashMap<_, _> = uids.collect();
        for planned in plan.iter().filter(|planned| planned.step == Step::Delete || planned.written().is_some()) {
            planned.old.and_then(|old| kept.remove(old.settings.uid.as_ref()?));
        }
        let mut is_settled = true;
        for planned in plan.iter_mut() {
            if let Some(other) = planned.written().and_then(|new| kept.get(new.settings.uid.as_ref()?)) {
                planned.source.endpoint = Err(Error::invalid(format!("uid: endpoint {other} has it")));
                is_settled = false;
            }
        }
        if is_settled {
            return;
        }
    }
}

fn refuse_over_limit(plan: &mut [Planned], existing: usize, limit: usize) {
    let deleted = plan.iter().filter(|planned| planned.step == Step::Delete).count();
    let added = plan.iter_mut().filter(|planned| planned.old.is_none() && planned.written().is_some());
    for planned in added.skip((limit + deleted).saturating_sub(existing)) {
        planned.source.endpoint = Err(limit_reached(limit));
    }
}
