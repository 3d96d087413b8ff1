//! Server keys: bearer tokens for every tenant.

use chrono::SubsecRound;
use derive_new::new;
use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::ToSchema;

use super::auth::{KEY_PREFIX, KEY_REMEMBERED_FOR, MAX_KEYS, digest};
use super::page::{Page, PageQuery};
use super::{Caller, audit, tenants::check_credential};
use crate::model::{Error, KeyId, Result, schedule::parse_lifetime};
pub use crate::store::server_key::{KeyScope, ServerKey};
use crate::store::{Db, secrets::random_secret, server_key};

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct KeyInput {
    /// The audit log calls the key `key:<name>`. A key and the one that replaces it may have the same name.
    #[schema(min_length = 1, max_length = 255, example = "deploy")]
    pub name: String,
    pub scope: KeyScope,
    /// A duration such as `30d`, up to `365d`. Without it the key lasts until it is deleted.
    #[schema(example = "30d")]
    pub expires_in: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub struct CreatedKey {
    #[serde(flatten)]
    pub details: ServerKey,
    /// Shown this once.
    pub token: String,
}

#[derive(new)]
pub struct Keys {
    db: Db,
}

impl Keys {
    pub async fn create(&self, caller: &Caller, input: KeyInput) -> Result<CreatedKey> {
        caller.require_admin()?;
        check_credential("name", &input.name)?;
        let lifetime = input.expires_in.as_deref().map(|text| parse_lifetime(text, None));
        let lifetime = lifetime.transpose().map_err(|error| error.at("expiresIn"))?;
        let created_at = self.db.now().trunc_subsecs(6);
        let expires_at = lifetime.map(|lifetime| created_at + lifetime);
        let details = ServerKey { id: KeyId::generate(), name: input.name, scope: input.scope, created_at, expires_at };
        let token = random_secret(KEY_PREFIX);

        let mut tx = self.db.begin().await?;
        if server_key::lock_and_count(&mut tx).await? >= MAX_KEYS as i64 {
            return Err(Error::invalid(format!("the limit of {MAX_KEYS} server keys is reached")));
        }
        server_key::insert(&mut tx, &details, digest(&token)).await?;
        let recorded = json!({ "name": details.name, "scope": details.scope, "expiresAt": expires_at });
        audit(&mut tx, caller, None, "key.create", &details.id.to_string(), recorded).await?;
        tx.commit().await?;
        Ok(CreatedKey { details, token })
    }

    pub async fn list(&self, caller: &Caller, page: &PageQuery) -> Result<Page<ServerKey>> {
        caller.require_admin()?;
        let (limit, cursor) = (page.limit()?, page.cursor()?);
        let keys = server_key::list(&mut *self.db.conn().await?, cursor, limit + 1).await?;
        Ok(Page::new(keys, limit, |key| key.id))
    }

    /// Returns once the key has stopped working on every node.
    pub async fn delete(&self, caller: &Caller, id: KeyId) -> Result<()> {
        caller.require_admin()?;
        let mut tx = self.db.begin().await?;
        let name = server_key::delete(&mut tx, id).await?.ok_or_else(|| Error::not_found("key"))?;
        audit(&mut tx, caller, None, "key.delete", &id.to_string(), json!({ "name": name })).await?;
        tx.commit().await?;
        tokio::time::sleep(KEY_REMEMBERED_FOR).await;
        Ok(())
    }
}
