use crate::model::{NodeId, Result, Time};
use crate::store::Conn;

#[derive(sqlx::FromRow)]
pub struct NodeRow {
    pub id: NodeId,
    pub name: String,
    pub version: String,
    pub started_at: Time,
    pub seen_at: Time,
}

/// Newest first.
pub async fn list(conn: &mut Conn, before: Option<NodeId>, limit: usize) -> Result<Vec<NodeRow>> {
    let sql = "SELECT id, name, version, started_at, seen_at FROM node
               WHERE $1::uuid IS NULL OR id < $1 ORDER BY id DESC LIMIT $2";
    Ok(sqlx::query_as(sql).bind(before).bind(limit as i64).fetch_all(conn).await?)
}
