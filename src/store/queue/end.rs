//! Ending pending deliveries without an attempt.

use super::by_key_on_citus;
use crate::model::{EndpointId, EndpointState, EventId, Outcome, Result, Time};
use crate::store::Conn;

#[derive(Clone, Copy)]
pub enum Ending {
    Deleted,
    Disabled,
    /// The endpoint is down, and deliveries that started before this time have waited long enough.
    Expired(Time),
    /// No poller has asked for the deliveries that have waited since before this time.
    NotPulled(Time),
}

impl Ending {
    fn outcome(self) -> Outcome {
        match self {
            Self::Deleted => Outcome::Cancelled,
            Self::Disabled | Self::Expired(_) | Self::NotPulled(_) => Outcome::Failed,
        }
    }

    pub fn cause(self) -> &'static str {
        match self {
            Self::Deleted => "the endpoint was deleted",
            Self::Disabled => "the endpoint is disabled",
            Self::Expired(_) => "the endpoint was down for the whole of the retry schedule",
            Self::NotPulled(_) => "no receiver asked for it within the retention",
        }
    }
}

#[derive(sqlx::FromRow)]
pub struct Ended {
    pub event_id: EventId,
    pub ordering_key: Option<String>,
    /// `None` if the event is gone with its tenant.
    pub event_type: Option<String>,
    /// A finished delivery that was to be sent once more keeps the one that it had.
    pub outcome: Outcome,
}

const END: &str = "
    WITH picked AS MATERIALIZED (
        SELECT ctid AS row_id FROM shard.queue
        WHERE endpoint_id = $1 AND event_id > $2 AND event_id < $3
          AND ($4::timestamptz IS NULL OR (started_at < $4 AND CASE
                   WHEN $10 THEN lease_token IS NULL AND (steps_used = 0 OR due_at < $4)
                   ELSE NOT extra AND (lease_until IS NULL OR lease_until < $5)
              END))
          AND (SELECT state FROM shard.endpoint WHERE id = $1 AND ($4 IS NULL OR down_since < $4 OR ($10 AND pull)))
              IS NOT DISTINCT FROM $9
        ORDER BY event_id LIMIT $6 FOR UPDATE SKIP LOCKED
    ), ended AS (
        DELETE FROM shard.queue WHERE ctid = ANY (ARRAY(TABLE picked))
        RETURNING *, (SELECT event_type FROM shard.event WHERE event.tenant_id = queue.tenant_id AND id = event_id) AS event_type
    ), recorded AS (
        INSERT INTO shard.history (event_id, tenant_id, endpoint_id, at, attempt_count, outcome, error, plugin_state)
        SELECT event_id, tenant_id, endpoint_id, $5, attempt_count, coalesce(resume_outcome, $7), $8, plugin_state
        FROM ended WHERE event_type IS NOT NULL AND EXISTS (SELECT 1 FROM shard.tenant WHERE id = tenant_id)
    )
    SELECT event_id, ordering_key, event_type, coalesce(resume_outcome, $7) AS outcome FROM ended";

/// Ends up to `limit` of the endpoint's deliveries, of the events that follow `after`. The statement checks the reason
/// again, since the endpoint may have changed while the caller waited for a lock.
pub async fn end_pending(
    conn: &mut Conn,
    endpoint: EndpointId,
    ending: Ending,
    after: EventId,
    limit: usize,
    now: Time,
) -> Result<Vec<Ended>> {
    let (state, started_before) = match ending {
        Ending::Expired(time) | Ending::NotPulled(time) => (Some(EndpointState::Active), Some(time)),
        Ending::Disabled => (Some(EndpointState::Disabled), None),
        Ending::Deleted => (None, None),
    };
    // No delivery starts before its event is accepted, so the id bounds the scan.
    let before = started_before.map_or(EventId(uuid::Uuid::max()), EventId::first_at);
    let sql = by_key_on_citus(conn, END, &[("ctid AS", "event_id AS"), ("ctid =", "endpoint_id = $1 AND event_id =")]);
    let query = sqlx::query_as(sql).bind(endpoint).bind(after).bind(before).bind(started_before).bind(now);
    let query = query.bind(limit as i64).bind(ending.outcome()).bind(ending.cause()).bind(state);
    Ok(query.bind(matches!(ending, Ending::NotPulled(_))).fetch_all(conn).await?)
}
