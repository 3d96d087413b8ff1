//! The nodes' heartbeats, and the notices that they send each other.

use std::time::Duration;

use super::Conn;
use crate::model::{NodeId, Result, Time};

/// Records a heartbeat, and returns the database's time and the other live nodes.
pub async fn heartbeat(conn: &mut Conn, id: NodeId, name: &str, dead_after: Duration) -> Result<(Time, Vec<NodeId>)> {
    // SKIP LOCKED, or two nodes that return from one outage would deadlock over each other's rows.
    let sql = "
        WITH mine AS (
            INSERT INTO node (id, name, version) VALUES ($1, $2, $3) ON CONFLICT (id) DO UPDATE SET seen_at = now()
        ), expired AS (
            DELETE FROM node WHERE id IN (
                SELECT id FROM node WHERE id <> $1 AND seen_at < now() - $4 * 2 FOR UPDATE SKIP LOCKED)
        )
        SELECT now(), ARRAY(SELECT id FROM node WHERE id <> $1 AND seen_at > now() - $4 ORDER BY id)";
    let query = sqlx::query_as(sql).bind(id).bind(name).bind(env!("CARGO_PKG_VERSION")).bind(dead_after);
    Ok(query.fetch_one(conn).await?)
}

/// Removes this node, and returns the same as [`beat`].
pub async fn leave(conn: &mut Conn, id: NodeId, dead_after: Duration) -> Result<(Time, Vec<NodeId>)> {
    let sql = "
        WITH mine AS (DELETE FROM node WHERE id = $1)
        SELECT now(), ARRAY(SELECT id FROM node WHERE id <> $1 AND seen_at > now() - $2 ORDER BY id)";
    Ok(sqlx::query_as(sql).bind(id).bind(dead_after).fetch_one(conn).await?)
}

/// Commits a write, which also puts every earlier commit on disk and on a synchronous standby.
pub async fn flush_log(conn: &mut Conn) -> Result<()> {
    let sql = "INSERT INTO node (id, name, version, seen_at) VALUES ($1, '', '', 'epoch')";
    let mut tx = conn.begin().await?;
    let id = NodeId::generate();
    sqlx::query(sql).bind(id).execute(&mut *tx).await?;
    sqlx::query("DELETE FROM node WHERE id = $1").bind(id).execute(&mut *tx).await?;
    tx.commit().await
}

pub fn channel(node: NodeId) -> String {
    format!("pushcart_{}", node.0.simple())
}

/// Never call this in a transaction that holds data: it takes a cluster-wide lock through the commit.
pub async fn notify(conn: &mut Conn, notices: &[(NodeId, String)]) -> Result<()> {
    let (channels, payloads): (Vec<String>, Vec<&str>) =
        notices.iter().map(|(node, payload)| (channel(*node), payload.as_str())).unzip();
    let sql = "SELECT pg_notify(channel, payload) FROM unnest($1::text[], $2::text[]) AS notice (channel, payload)";
    sqlx::query(sql).bind(channels).bind(payloads).execute(conn).await?;
    Ok(())
}
