use crate::{
    error::Result,
    model::{ids::TenantId, tenant::Tenant},
    secrets::Vault,
};
use sqlx::PgConnection;
/// The tenants that exist, with their endpoints, read in one statement so that they fit their version.
pub async fn load(conn: &mut PgConnection, vault: &Vault, ids: &[TenantId]) -> Result<Vec<Tenant>> {
    todo!()
}
pub async fn versions(conn: &mut PgConnection, ids: &[TenantId]) -> Result<Vec<(TenantId, i64)>> {
    todo!()
}
pub async fn id_by_api_key(conn: &mut PgConnection, api_key: &str) -> Result<Option<TenantId>> {
    todo!()
}
/// Begins every change to a tenant: locks its row and outdates every node's cache. `NotFound` if it is gone.
pub async fn raise_version(conn: &mut PgConnection, id: TenantId) -> Result<()> {
    todo!()
}
