//! The nodes' heartbeats, and the notices that they send each other.

use std::time::Duration;

use super::{Conn, queue::column};
use crate::model::{NodeId, Result, Time};

#[derive(sqlx::FromRow)]
pub struct HeartbeatReply {
    pub now: Time,
    /// The other live nodes.
    pub peers: Vec<NodeId>,
    pub shards: i64,
}

/// Records a heartbeat.
pub async fn heartbeat(
    conn: &mut Conn,
    id: NodeId,
    name: &str,
    polls: bool,
    dead_after: Duration,
) -> Result<HeartbeatReply> {
    // SKIP LOCKED, or two nodes that return from one outage would deadlock over each other's rows.
    let sql = "
        WITH mine AS (
            INSERT INTO node (id, name, version, polls) VALUES ($1, $2, $3, $5)
            ON CONFLICT (id) DO UPDATE SET seen_at = now()
        ), expired AS (
            DELETE FROM node WHERE id IN (
                SELECT id FROM node WHERE id <> $1 AND seen_at < now() - $4 * 2 FOR UPDATE SKIP LOCKED)
        )
        SELECT now(), ARRAY(SELECT id FROM node WHERE id <> $1 AND seen_at > now() - $4 ORDER BY id) AS peers,
               coalesce((SELECT max(id) FROM shard), 0)::bigint + 1 AS shards";
    let query = sqlx::query_as(sql).bind(id).bind(name).bind(env!("CARGO_PKG_VERSION")).bind(dead_after);
    Ok(query.bind(polls).fetch_one(conn).await?)
}

/// Removes this node, which needs to hear of no new shard.
pub async fn leave(conn: &mut Conn, id: NodeId, dead_after: Duration) -> Result<HeartbeatReply> {
    let sql = "
        WITH mine AS (DELETE FROM node WHERE id = $1)
        SELECT now(), ARRAY(SELECT id FROM node WHERE id <> $1 AND seen_at > now() - $2 ORDER BY id) AS peers,
               0::bigint AS shards";
    Ok(sqlx::query_as(sql).bind(id).bind(dead_after).fetch_one(conn).await?)
}

pub fn channel(node: NodeId) -> String {
    format!("pushcart_{}", node.0.simple())
}

/// Never call this in a transaction that holds data: it takes a cluster-wide lock through the commit.
pub async fn notify(conn: &mut Conn, notices: &[(NodeId, String)]) -> Result<()> {
    let sql = "
        WITH sent AS (SELECT * FROM unnest($1::uuid[], $2::text[], $3::text[]) AS sent (node_id, channel, payload)),
             stored AS (INSERT INTO notice (node_id, payload)
                        SELECT node_id, payload FROM sent JOIN node ON node.id = node_id WHERE polls)
        SELECT pg_notify(channel, payload) FROM sent";
    sqlx::query(sql)
        .bind(column(notices, |(node, _)| *node))
        .bind(column(notices, |(node, _)| channel(*node)))
        .bind(column(notices, |(_, payload)| payload.as_str()))
        .execute(conn)
        .await?;
    Ok(())
}

/// For a node that polls. It also removes what was sent to nodes that have gone.
pub async fn take_notices(conn: &mut Conn, id: NodeId) -> Result<Vec<String>> {
    let sql = "
        WITH taken AS (
            DELETE FROM notice WHERE ctid = ANY (ARRAY(
                SELECT ctid FROM notice WHERE node_id = $1 OR sent_at < now() - interval '1 minute'
                LIMIT 1000 FOR UPDATE SKIP LOCKED))
            RETURNING node_id, payload)
        SELECT payload FROM taken WHERE node_id = $1";
    Ok(sqlx::query_scalar(sql).bind(id).fetch_all(conn).await?)
}
