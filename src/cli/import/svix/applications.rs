//! An application and its endpoints. They share a transaction, so that no event finds the tenant without them.

use serde_json::{Value, json};

use super::convert::{self, Converted};
use super::report::{Entry, Object, Outcome};
use super::step::{Digest, InSvix, Step, Written, digest};
use super::{Import, endpoints, rows::ApplicationRow};
use crate::cli::import::audit;
use crate::model::profile::TenantProfile;
use crate::model::svix_id::{self, Kind};
use crate::model::{Error, Result, Tenant, TenantId};
use crate::services::tenants::generate_secret;
use crate::store::tenant::{NewTenant, TENANT_EXISTS};
use crate::store::{self, Conn, import::Marks, tenant_profile::TenantRow};

/// What to do about a uid that another tenant has.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TakenUid {
    /// Fail with `TENANT_EXISTS`. Applications that swap their uids would deadlock if they ran at once.
    Postpone,
    Resolve,
}

fn digest_of(api_key: &str, external_key: Option<&str>, profile: &TenantProfile) -> Digest {
    let TenantProfile { name, metadata, limits, alert_emails } = profile;
    digest(json!([api_key, external_key, name, metadata, limits, alert_emails]).to_string())
}

fn digest_here(tenant: &Tenant) -> Digest {
    digest_of(&tenant.api_key, tenant.external_key.as_deref(), &tenant.profile)
}

/// The application and all its endpoints are passed over, for one cause.
fn passed_over(row: &ApplicationRow, outcome: Outcome) -> Vec<Entry> {
    let of_endpoint = || match outcome {
        Outcome::LeftAlone(_) => Outcome::LeftAlone("its application was left alone"),
        _ => Outcome::Refused("its application was not imported".into()),
    };
    let live = row.endpoints.iter().map(|endpoint| &endpoint.id).chain(&row.endpoints_over_limit);
    let mut entries: Vec<_> = live.map(|id| Entry::of_endpoint(&row.id, id, of_endpoint())).collect();
    entries.push(Entry::new(Object::Application, &row.id, outcome));
    entries
}

impl Import<'_> {
    pub(super) async fn application(&self, row: &ApplicationRow, taken_uid: TakenUid) -> Result<Vec<Entry>> {
        let svix_id = match convert::id(Kind::Application, &row.id) {
            Ok(id) => id,
            Err(_) if row.deleted => return Ok(Vec::new()),
            Err(error) => return Ok(passed_over(row, Outcome::Refused(error.detail))),
        };
        let id = TenantId(svix_id.uuid);
        let names: Vec<_> = row.endpoint_ids().chain([&row.id]).map(String::as_str).collect();
        let marks = store::import::marks(&mut *self.db.conn().await?, self.organization, &names).await?;
        let imported = marks.get(&row.id).copied();
        if row.deleted && imported.is_none() {
            return Ok(Vec::new());
        }
        let sources = self.sources(row, id, &marks).await?;
        let new = convert::tenant(row, svix_id, &self.config.admin.username);
        let in_svix = match &new {
            _ if row.deleted => InSvix::Deleted,
            Ok(new) => InSvix::As(digest_of(&new.value.api_key, None, &new.value.profile)),
            Err(_) => InSvix::Unfit,
        };

        let mut tx = self.db.begin().await?;
        let old = self.lock(&mut tx, id).await?;
        if let Some(other) = old.as_ref().filter(|old| svix_id::of_tenant(id, old.created_at) != row.id) {
            return Ok(passed_over(row, Outcome::Refused(format!("id: tenant {} has it", other.api_key))));
        }
        let mut warnings = Vec::new();
        let outcome =
            match (Step::choose(in_svix, old.as_ref().map(digest_here), imported, self.options.overwrite), &old) {
                (Step::Skip, _) | (Step::Delete, None) => return Ok(Vec::new()),
                (Step::Same, _) => Outcome::AlreadyThere,
                (Step::Leave(cause), _) => Outcome::LeftAlone(cause),
                (Step::Delete, Some(old))
                    if !self.options.overwrite
                        && (old.retry_schedule.is_some() || !endpoints::are_as_imported(old, &marks)?) =>
                {
                    Outcome::LeftAlone(
                        "its endpoints or schedule were changed in Pushcart, so its deletion in Svix was not copied",
                    )
                }
                (Step::Delete, Some(old)) => {
                    let entries = self.delete(&mut tx, row, old, &marks).await?;
                    return self.finish(tx).await.map(|()| entries);
                }
                (Step::Write, _) => {
                    let saved = async {
                        let Converted { value, warnings: adapted } = new?;
                        warnings = adapted;
                        self.save_tenant(&mut tx, value, old.as_ref(), taken_uid).await
                    };
                    match saved.await {
                        Ok(outcome) => outcome,
                        Err(error) if error.is_transient() => return Err(error),
                        Err(error) if error.code == TENANT_EXISTS && taken_uid == TakenUid::Postpone => {
                            return Err(error);
                        }
                        Err(error) if error.code == TENANT_EXISTS => {
                            Outcome::Refused("uid: another tenant has it as its apiKey".into())
                        }
                        Err(error) => Outcome::Refused(error.detail),
                    }
                }
            };
        if row.deleted || (old.is_none() && !matches!(outcome, Outcome::Imported)) {
            return Ok(passed_over(row, outcome));
        }

        let mut written = self.write_endpoints(&mut tx, &row.id, old.as_ref(), sources, &marks).await?;
        written.add(Entry { warnings, ..Entry::new(Object::Application, &row.id, outcome) }, in_svix, &marks);
        if let Some(details) = audit_details(&written) {
            store::tenant::raise_version(&mut tx, id).await?;
            audit(&mut tx, Some(id), "tenant.import", &id.to_string(), details).await?;
        } else if written.marks.is_empty() {
            return tx.rollback().await.map(|()| written.entries);
        }
        store::import::set_marks(&mut tx, self.organization, &written.marks).await?;
        self.finish(tx).await.map(|()| written.entries)
    }

    async fn lock(&self, tx: &mut Conn, id: TenantId) -> Result<Option<Tenant>> {
        match store::tenant::lock(tx, id).await? {
            Some(_) => Ok(store::tenant::load(tx, self.vault, &[id]).await?.pop()),
            None => Ok(None),
        }
    }

    async fn save_tenant(
        &self,
        tx: &mut Conn,
        mut new: TenantRow,
        old: Option<&Tenant>,
        taken_uid: TakenUid,
    ) -> Result<Outcome> {
        let (id, api_key) = (new.id, new.api_key.as_str());
        let is_new_name = old.is_none_or(|old| old.api_key != api_key);
        if is_new_name && taken_uid == TakenUid::Resolve {
            self.free_uid(tx, api_key).await?;
        }
        let Some(old) = old else {
            let (secret_hash, created_at) = (&generate_secret().0, Some(new.created_at));
            store::tenant::insert(self.db, tx, &NewTenant { id, api_key, secret_hash, external_key: None, created_at })
                .await?;
            return store::tenant_profile::save(tx, &new).await.map(|()| Outcome::Imported);
        };
        if is_new_name {
            store::tenant::rename(tx, id, api_key).await?;
        }
        new.created_at = old.created_at;
        store::tenant_profile::save(tx, &new).await.map(|()| Outcome::Updated)
    }

    /// Takes the uid from an imported application that has given it up in Svix. That one gets its new uid in its own turn.
    async fn free_uid(&self, tx: &mut Conn, uid: &str) -> Result<()> {
        let Some(id) = store::tenant::id_by_api_key(tx, uid).await? else { return Ok(()) };
        let Some(holder) = self.lock(tx, id).await? else { return Ok(()) };
        let name = svix_id::of_tenant(id, holder.created_at);
        let marks = store::import::marks(tx, self.organization, &[&name]).await?;
        let Some(imported) =
            marks.get(&name).filter(|imported| self.options.overwrite || **imported == digest_here(&holder))
        else {
            return Ok(());
        };
        if !self.rows.lock().await.has_application(&name).await.map_err(Error::internal)? {
            return Ok(());
        }
        store::tenant::raise_version(tx, id).await?;
        store::tenant::rename(tx, id, &name).await?;
        audit(tx, Some(id), "tenant.import", &id.to_string(), json!({ "apiKey": name })).await?;
        let is_as_imported = *imported == digest_here(&holder);
        let mark = (name.clone(), Some(digest_here(&Tenant { api_key: name, ..holder })));
        store::import::set_marks(tx, self.organization, is_as_imported.then_some(mark).as_slice()).await
    }

    async fn delete(&self, tx: &mut Conn, row: &ApplicationRow, tenant: &Tenant, marks: &Marks) -> Result<Vec<Entry>> {
        store::tenant::raise_version(tx, tenant.id).await?;
        store::tenant::delete(tx, tenant.id).await?;
        audit(tx, None, "tenant.delete", &tenant.id.to_string(), json!({ "apiKey": tenant.api_key })).await?;
        let removed: Vec<_> = marks.keys().map(|name| (name.clone(), None)).collect();
        store::import::set_marks(tx, self.organization, &removed).await?;
        let ids = tenant.endpoints.iter().map(|endpoint| svix_id::of_endpoint(endpoint.id, endpoint.created_at));
        let endpoints = ids.map(|id| Entry::of_endpoint(&row.id, &id, Outcome::Deleted));
        Ok(endpoints.chain([Entry::new(Object::Application, &row.id, Outcome::Deleted)]).collect())
    }
}

/// `None` if nothing has changed.
fn audit_details(written: &Written) -> Option<Value> {
    let ids = |wanted: fn(&Outcome) -> bool| -> Vec<_> {
        written.entries.iter().filter(|entry| wanted(&entry.outcome)).map(|entry| &entry.id).collect()
    };
    let imported = ids(|outcome| matches!(outcome, Outcome::Imported));
    let updated = ids(|outcome| matches!(outcome, Outcome::Updated));
    let deleted = ids(|outcome| matches!(outcome, Outcome::Deleted));
    (imported.len() + updated.len() + deleted.len() > 0)
        .then(|| json!({ "imported": imported, "updated": updated, "deleted": deleted }))
}
