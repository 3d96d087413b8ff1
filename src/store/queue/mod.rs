use crate::{
    error::Result,
    model::{Time, ids::EndpointId},
};
use sqlx::PgConnection;
/// Must come first in any transaction that adds or removes rows of these ordered endpoints.
pub async fn lock_order(conn: &mut PgConnection, endpoints: &[EndpointId]) -> Result<()> {
    todo!()
}
/// Must come last in it: makes the oldest parked row of each key due, unless the key has a head.
pub async fn promote(conn: &mut PgConnection, keys: &[(EndpointId, String)], now: Time) -> Result<Vec<EndpointId>> {
    todo!()
}
