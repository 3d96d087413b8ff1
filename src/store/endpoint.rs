use crate::{error::Result, model::ids::EndpointId};
use sqlx::PgConnection;
/// Marks an outage (with its cause) or its end. Says whether that is news.
pub async fn set_down(conn: &mut PgConnection, id: EndpointId, cause: Option<&str>) -> Result<bool> {
    todo!()
}
/// Says whether the endpoint was not disabled before.
pub async fn disable(conn: &mut PgConnection, id: EndpointId, reason: &str) -> Result<bool> {
    todo!()
}
