//! Tenants and their API secrets.

use std::{fmt, str::FromStr, sync::Arc};

use derive_new::new;
use secrecy::{ExposeSecret, SecretString};
use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::{IntoParams, ToSchema};

use super::page::{Page, PageQuery};
use super::{Action, Caller, audit, auth::Authenticator, change::TenantChanges};
use crate::model::profile::{TenantLimits, TenantProfile};
use crate::model::{Error, Result, Tenant, TenantId, Time, limits::check_name, metadata::Metadata, svix_id::SvixId};
use crate::store::secrets::{hash_generated_secret, random_secret};
use crate::store::tenant::{NewTenant, TENANT_EXISTS};
use crate::store::tenant_profile::{TenantRow, Wanted};
use crate::store::{self, Db};

const SECRET_PREFIX: &str = "pcs_";

#[derive(Default, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct TenantInput {
    /// The tenant's name in paths, and its user name.
    #[schema(min_length = 1, max_length = 255)]
    pub api_key: String,
    /// Generated if absent.
    #[schema(value_type = Option<String>, min_length = 1, max_length = 255)]
    pub api_secret: Option<SecretString>,
    #[schema(max_length = 255)]
    pub external_key: Option<String>,
    /// Generated if absent.
    #[schema(value_type = Option<uuid::Uuid>)]
    pub id: Option<TenantId>,
    /// What people call the tenant.
    #[schema(max_length = 255)]
    pub name: Option<String>,
    /// Any JSON object, up to 4 KiB.
    #[schema(value_type = Option<Object>)]
    pub metadata: Option<Metadata>,
    pub limits: Option<TenantLimits>,
    /// Who hears by email when an endpoint is failing, down, disabled or recovered.
    #[schema(max_items = 10)]
    pub alert_emails: Option<Vec<String>>,
    /// By default now. It is part of the id that Svix's API shows.
    #[serde(skip)]
    pub created_at: Option<Time>,
}

impl TenantInput {
    pub fn new(api_key: impl Into<String>) -> Self {
        Self { api_key: api_key.into(), ..Self::default() }
    }
}

#[derive(Default, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct ApiSecretInput {
    /// Generated if absent.
    #[schema(value_type = Option<String>, min_length = 1, max_length = 255)]
    pub api_secret: Option<SecretString>,
}

#[derive(Default, Deserialize, IntoParams)]
#[serde(rename_all = "camelCase")]
#[into_params(parameter_in = Query)]
pub struct TenantFilter {
    /// Only tenants whose apiKey starts with this.
    pub api_key: Option<String>,
}

#[derive(Clone, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct TenantView {
    pub id: TenantId,
    pub api_key: String,
    pub external_key: Option<String>,
    pub name: Option<String>,
    #[schema(value_type = Object)]
    pub metadata: Metadata,
    pub limits: TenantLimits,
    pub alert_emails: Vec<String>,
    #[schema(value_type = String, format = DateTime)]
    pub created_at: Time,
    #[serde(skip)]
    pub updated_at: Time,
    /// Only in the response to the request that generated it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub api_secret: Option<String>,
}

impl From<TenantRow> for TenantView {
    fn from(TenantRow { id, api_key, external_key, profile, created_at, updated_at }: TenantRow) -> Self {
        let TenantProfile { name, metadata, limits, alert_emails } = profile;
        Self {
            id,
            api_key,
            external_key,
            name,
            metadata,
            limits,
            alert_emails,
            created_at,
            updated_at,
            api_secret: None,
        }
    }
}

impl From<&Tenant> for TenantView {
    fn from(tenant: &Tenant) -> Self {
        let (api_key, external_key) = (tenant.api_key.clone(), tenant.external_key.clone());
        let (profile, created_at, updated_at) = (tenant.profile.clone(), tenant.created_at, tenant.updated_at);
        TenantRow { id: tenant.id, api_key, external_key, profile, created_at, updated_at }.into()
    }
}

#[derive(new)]
pub struct Tenants {
    db: Db,
    auth: Arc<Authenticator>,
    changes: Arc<TenantChanges>,
}

impl Tenants {
    /// Creates tenant bob for `--dev`, unless it is there.
    pub async fn create_dev_tenant(&self) -> Result<()> {
        let bob = TenantInput { api_secret: Some("lazar".into()), ..TenantInput::new("bob") };
        match self.create(&self.auth.admin(), bob).await {
            Err(error) if error.code != TENANT_EXISTS => Err(error),
            _ => Ok(()),
        }
    }

    pub async fn create(&self, caller: &Caller, input: TenantInput) -> Result<TenantView> {
        caller.require_server(Action::Own)?;
        check_name("externalKey", input.external_key.as_deref().unwrap_or_default())?;
        self.create_with_any_external_key(caller, input).await
    }

    /// For Kill Bill's API, which has a limit of its own on the external key.
    pub async fn create_with_any_external_key(&self, caller: &Caller, input: TenantInput) -> Result<TenantView> {
        caller.require_server(Action::Own)?;
        let TenantInput { api_key, api_secret, external_key, id, name, metadata, limits, alert_emails, created_at } =
            input;
        let profile = TenantProfile::checked(name, metadata, limits, alert_emails)?;
        self.check_api_key(&api_key)?;
        let (secret_hash, api_secret) = self.new_secret(api_secret).await?;
        let id = id.unwrap_or_else(TenantId::generate);

        let mut tx = self.db.begin().await?;
        let tenant = NewTenant {
            id,
            api_key: &api_key,
            secret_hash: &secret_hash,
            external_key: external_key.as_deref(),
            created_at,
        };
        let created_at = store::tenant::insert(&self.db, &mut tx, &tenant).await?;
        let row = TenantRow { id, api_key, external_key, profile, created_at, updated_at: created_at };
        if row.profile != TenantProfile::default() {
            store::tenant_profile::save(&mut tx, &row).await?;
        }
        audit(&mut tx, caller, Some(id), "tenant.create", &id.to_string(), json!({ "apiKey": row.api_key })).await?;
        tx.commit().await?;
        Ok(TenantView { api_secret, ..row.into() })
    }

    pub(super) fn check_api_key(&self, api_key: &str) -> Result<()> {
        check_api_key(api_key, &self.auth.admin_name)
    }

    pub async fn get(&self, caller: &Caller, name: &str) -> Result<TenantView> {
        Ok(caller.tenant(name, Action::Read).await?.as_ref().into())
    }

    pub async fn list(&self, caller: &Caller, filter: &TenantFilter, page: &PageQuery) -> Result<Page<TenantView>> {
        caller.require_server(Action::Read)?;
        let prefix = filter.api_key.as_deref().unwrap_or_default();
        check_name("apiKey", prefix)?;
        self.page_of(Wanted::ApiKeyPrefix(prefix), page).await
    }

    /// By any part of the apiKey, the name or the external key. The tenant whose id or whole apiKey it is comes first.
    pub async fn search(&self, caller: &Caller, text: &str, page: &PageQuery) -> Result<Page<TenantView>> {
        caller.require_server(Action::Read)?;
        check_name("search", text)?;
        let mut found = self.page_of(Wanted::Text(text), page).await?;
        let mut conn = self.db.conn().await?;
        if let Some(id) = store::tenant::id_by_name(&mut conn, text).await? {
            found.data.retain(|tenant| tenant.id != id);
            if page.cursor.is_none() {
                found.data.insert(0, store::tenant_profile::read(&mut conn, id).await?.into());
            }
        }
        Ok(found)
    }

    async fn page_of(&self, wanted: Wanted<'_>, page: &PageQuery) -> Result<Page<TenantView>> {
        let (limit, before) = (page.limit()?, page.cursor()?.map(|Position(time, id)| (time, id)));
        let rows = store::tenant_profile::list(&mut *self.db.conn().await?, wanted, before, limit + 1).await?;
        let views = rows.into_iter().map(TenantView::from).collect();
        Ok(Page::new(views, limit, |tenant| Position(tenant.created_at, tenant.id)))
    }

    pub async fn list_by_svix_id(
        &self,
        caller: &Caller,
        after: Option<SvixId>,
        is_ascending: bool,
        limit: usize,
    ) -> Result<Vec<TenantView>> {
        caller.require_server(Action::Read)?;
        let mut conn = self.db.conn().await?;
        let rows = store::tenant_profile::list_by_svix_id(&mut conn, after, is_ascending, limit).await?;
        Ok(rows.into_iter().map(TenantView::from).collect())
    }

    pub async fn delete(&self, caller: &Caller, name: &str) -> Result<()> {
        let tenant = caller.tenant(name, Action::Own).await?;
        caller.require_admin()?;
        let mut change = self.changes.begin(caller, tenant.id).await?;
        let endpoints = store::tenant::delete(&mut change.tx, tenant.id).await?;
        change.tenant_deleted(endpoints);
        change.commit("tenant.delete", &tenant.id.to_string(), json!({ "apiKey": tenant.api_key })).await
    }

    /// The old secret stops working at once, on every node.
    pub async fn rotate_secret(&self, caller: &Caller, name: &str, input: ApiSecretInput) -> Result<TenantView> {
        let tenant = caller.tenant(name, Action::Own).await?;
        let (hash, api_secret) = self.new_secret(input.api_secret).await?;
        let mut change = self.changes.begin(caller, tenant.id).await?;
        store::tenant::set_secret_hash(&mut change.tx, tenant.id, &hash).await?;
        change.commit("tenant.secret.rotate", &tenant.id.to_string(), json!({})).await?;
        Ok(TenantView { api_secret, ..tenant.as_ref().into() })
    }

    /// The hash, and the secret itself if it had to be generated.
    async fn new_secret(&self, given: Option<SecretString>) -> Result<(String, Option<String>)> {
        match given {
            Some(secret) => {
                check_credential("apiSecret", secret.expose_secret())?;
                Ok((self.auth.hashing.hash(&secret).await?, None))
            }
            None => {
                let (hash, secret) = generate_secret();
                Ok((hash, Some(secret)))
            }
        }
    }
}

/// The hash of a new secret, and the secret.
pub fn generate_secret() -> (String, String) {
    let secret = random_secret(SECRET_PREFIX);
    (hash_generated_secret(&secret), secret)
}

pub fn check_api_key(api_key: &str, admin_name: &str) -> Result<()> {
    check_credential("apiKey", api_key)?;
    if api_key == admin_name {
        return Err(Error::invalid("apiKey: is the admin's user name"));
    }
    Ok(())
}

/// Credentials must survive a trip in a header.
pub(super) fn check_credential(field: &str, value: &str) -> Result<()> {
    check_name(field, value)?;
    let problem = match value {
        "" => "is empty",
        _ if value.contains(char::is_control) => "holds a control character",
        _ if value.trim_ascii() != value => "starts or ends with a space",
        _ => return Ok(()),
    };
    Err(Error::invalid(problem).at(field))
}

/// A position in the list of tenants.
struct Position(Time, TenantId);

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}_{}", self.0.timestamp_micros(), self.1)
    }
}

impl FromStr for Position {
    type Err = ();

    fn from_str(text: &str) -> Result<Self, ()> {
        let (micros, id) = text.split_once('_').ok_or(())?;
        let time = micros.parse().ok().filter(|micros| *micros >= 0).and_then(Time::from_timestamp_micros);
        Ok(Self(time.ok_or(())?, id.parse().map_err(drop)?))
    }
}
