//! Bearer tokens.

use std::sync::Arc;

use chrono::SubsecRound;
use derive_new::new;
use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::ToSchema;

use super::page::{Page, PageQuery};
use super::{
    Action, Caller,
    auth::{TOKEN_PREFIX, digest},
    change::TenantChanges,
};
use crate::model::{Error, Result, TokenId, limits::check_name, schedule::parse_lifetime};
pub use crate::store::token::{Scope, Token};
use crate::store::{self, Db, secrets::random_secret};

const TOKENS_PER_TENANT: i64 = 1000;

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct TokenInput {
    pub scope: Scope,
    /// A duration such as `30d`, up to `365d`. Without it the token lasts until it is deleted.
    #[schema(example = "30d")]
    pub expires_in: Option<String>,
    #[schema(max_length = 255)]
    pub description: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub struct CreatedToken {
    #[serde(flatten)]
    pub details: Token,
    /// Shown this once.
    pub token: String,
}

#[derive(new)]
pub struct Tokens {
    db: Db,
    changes: Arc<TenantChanges>,
}

impl Tokens {
    pub async fn create(&self, caller: &Caller, tenant: &str, input: TokenInput) -> Result<CreatedToken> {
        let tenant = caller.tenant(tenant, Action::Own).await?;
        check_name("description", input.description.as_deref().unwrap_or_default())?;
        let lifetime = input.expires_in.as_deref().map(|text| parse_lifetime(text, None));
        let lifetime = lifetime.transpose().map_err(|error| error.at("expiresIn"))?;
        // As precise as the database keeps it.
        let created_at = self.db.now().trunc_subsecs(6);
        let details = Token {
            id: TokenId::generate(),
            scope: input.scope,
            description: input.description,
            created_at,
            expires_at: lifetime.map(|lifetime| created_at + lifetime),
        };
        let token = random_secret(TOKEN_PREFIX);

        let mut change = self.changes.begin(caller, tenant.id).await?;
        if store::token::count_live(&mut change.tx, tenant.id).await? >= TOKENS_PER_TENANT {
            return Err(Error::invalid(format!("the tenant has reached the limit of {TOKENS_PER_TENANT} tokens")));
        }
        store::token::insert(&mut change.tx, tenant.id, &details, digest(&token)).await?;
        let recorded = json!({ "scope": details.scope, "expiresAt": details.expires_at });
        change.commit("token.create", &details.id.to_string(), recorded).await?;
        Ok(CreatedToken { details, token })
    }

    pub async fn list(&self, caller: &Caller, tenant: &str, page: &PageQuery) -> Result<Page<Token>> {
        let tenant = caller.tenant(tenant, Action::Own).await?;
        let (limit, cursor) = (page.limit()?, page.cursor()?);
        let tokens = store::token::list(&mut *self.db.conn().await?, tenant.id, cursor, limit + 1).await?;
        Ok(Page::new(tokens, limit, |token| token.id))
    }

    /// The token stops working at once, on every node.
    pub async fn delete(&self, caller: &Caller, tenant: &str, id: TokenId) -> Result<()> {
        let tenant = caller.tenant(tenant, Action::Own).await?;
        let mut change = self.changes.begin(caller, tenant.id).await?;
        if !store::token::delete(&mut change.tx, tenant.id, id).await? {
            return Err(Error::not_found("token"));
        }
        change.commit("token.delete", &id.to_string(), json!({})).await
    }
}
