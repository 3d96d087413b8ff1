//! Recording attempts, and moving their deliveries on.

use std::time::Duration;

use sqlx::query::{Query, QueryAs};
use sqlx::{Postgres, postgres::PgArguments};

use super::order::{OrderLocks, take_locks};
use super::{by_key_on_citus, column};
use crate::model::{DeliveryId, Outcome, Result, TenantId, Time, attempt::Report, retry::Next};
use crate::store::{Conn, history::erasure::ERASED_CAUSE};

/// An attempt and what follows from it.
#[derive(Clone, Copy)]
pub struct Record<'a> {
    pub id: DeliveryId,
    pub tenant: TenantId,
    pub token: i64,
    pub at: Time,
    pub took: Duration,
    pub report: &'a Report,
    pub next: Next,
    /// What the row's `extra` must be for `next` to be right.
    pub expects_manual: bool,
    pub ordered: bool,
}

impl<'a> Record<'a> {
    fn duration_ms(&self) -> i32 {
        self.took.as_millis().try_into().unwrap_or(i32::MAX)
    }

    fn status(&self) -> Option<i16> {
        self.report.result.status.and_then(|status| status.try_into().ok())
    }

    /// A cause may quote a receiver or a plugin, and a text column cannot hold NUL.
    fn error(&self) -> Option<String> {
        self.report.result.error.as_ref().map(|error| error.replace('\0', "\u{fffd}"))
    }

    fn response(&self) -> Option<&'a [u8]> {
        let result = &self.report.result;
        // A broker answers with no status.
        Some(&result.response[..]).filter(|response| result.status.is_some() || !response.is_empty())
    }

    fn is_plain_success(&self) -> bool {
        let Report { result, plugin_state, .. } = self.report;
        self.next.outcome() == Some(Outcome::Delivered)
            && !self.expects_manual
            && !self.ordered
            && result.error.is_none()
            && plugin_state.is_none()
    }

    pub(super) fn bind_attempt<'q>(&self, query: Query<'q, Postgres, PgArguments>) -> Query<'q, Postgres, PgArguments> {
        let query = query.bind(self.at).bind(self.duration_ms()).bind(self.status());
        query.bind(self.error()).bind(self.response()).bind(self.report.plugin_log.clone())
    }
}

/// A follower that failed in its head's batch stays behind that head, with no due time.
const COMPLETE: &str = concat!(
    "
    WITH located AS MATERIALIZED (
        SELECT attempt.*, found.ctid AS row_id
        FROM unnest($1::uuid[], $2::uuid[], $3::bigint[], $4::boolean[], $5::timestamptz[], $6::integer[], $7::smallint[],
                    $8::text[], $9::bytea[], $10::text[], $11::bytea[], $12::outcome[], $13::timestamptz[], $14::boolean[],
                    $15::boolean[], $16::timestamptz[], $17::outcome[])
            WITH ORDINALITY AS attempt (endpoint, event, token, was_manual, at, duration_ms, status, error, response,
                                        plugin_log, new_state, outcome, next_due, uses_step, next_manual, next_resume_at,
                                        next_resume_outcome, number),
        LATERAL (SELECT ctid FROM shard.queue WHERE endpoint_id = attempt.endpoint AND event_id = attempt.event LIMIT 1) AS found
        WHERE (", take_locks!("$18"), ") >= 0
    ), ended AS (
        DELETE FROM shard.queue USING located
        WHERE queue.ctid = row_id AND outcome IS NOT NULL AND lease_token = token AND extra = was_manual
        RETURNING event_id, tenant_id, endpoint_id, attempt_count + 1 AS attempts, at, duration_ms, status, error, response,
                  plugin_log, outcome, coalesce(new_state, plugin_state) AS state, number, ordering_key, was_manual, next_manual
    ), kept AS (
        UPDATE shard.queue SET lease_token = NULL, lease_until = NULL, attempt_count = attempt_count + 1,
                         due_at = CASE WHEN due_at IS NOT NULL THEN next_due END,
                         steps_used = steps_used + uses_step::integer, extra = next_manual, resume_at = next_resume_at,
                         resume_outcome = next_resume_outcome, plugin_state = coalesce(new_state, plugin_state)
        FROM located
        WHERE queue.ctid = row_id AND outcome IS NULL AND lease_token = token AND extra = was_manual
        RETURNING event_id, tenant_id, endpoint_id, attempt_count, at, duration_ms, status, error, response,
                  plugin_log, outcome, NULL::bytea, number, ordering_key, was_manual, next_manual
    ), applied AS (
        TABLE ended UNION ALL TABLE kept
    ), recorded AS (
        INSERT INTO shard.history (event_id, tenant_id, endpoint_id, attempt_count, at, duration_ms, status, error, response,
                             plugin_log, outcome, plugin_state, manual)
        SELECT event_id, tenant_id, endpoint_id, attempts, at, duration_ms, status, error, response, plugin_log, outcome, state,
               nullif(was_manual AND NOT next_manual, false)
        FROM applied
    )
    SELECT ARRAY(SELECT number FROM applied), (
        SELECT shard.queue_promote(array_agg(endpoint_id), array_agg(ordering_key), $19) IS NULL
        FROM ended WHERE ordering_key IS NOT NULL HAVING count(*) > 0
    )");

/// `COMPLETE` for the usual batch. `unnest` in the select list streams; in `FROM` it stores each array first.
const COMPLETE_SUCCESSES: &str = "
    WITH ended AS (
        DELETE FROM shard.queue
        USING (SELECT unnest($1::uuid[]), unnest($2::uuid[]), unnest($3::bigint[]), unnest($4::timestamptz[]),
                      unnest($5::integer[]), unnest($6::smallint[]), unnest($7::bytea[]), unnest($8::text[]),
                      generate_series(1::bigint, cardinality($1)))
                  AS attempt (endpoint, event, token, at, duration_ms, status, response, plugin_log, number),
              LATERAL (SELECT ctid FROM shard.queue WHERE endpoint_id = endpoint AND event_id = event LIMIT 1) AS found
        WHERE queue.ctid = found.ctid AND lease_token = token AND NOT extra
        RETURNING event_id, tenant_id, endpoint_id, attempt_count, at, duration_ms, status, response, plugin_log,
                  plugin_state, number
    ), recorded AS (
        INSERT INTO shard.history (event_id, tenant_id, endpoint_id, attempt_count, at, duration_ms, status, response,
                             plugin_log, plugin_state, outcome)
        SELECT event_id, tenant_id, endpoint_id, attempt_count + 1, at, duration_ms, status, response,
               plugin_log, plugin_state, 'delivered'
        FROM ended
    )
    SELECT ARRAY(SELECT number FROM ended)";

/// Applies each record whose lease still holds, and returns for each whether it did. One statement, which also takes
/// the order locks and makes the next delivery of each key due at `now`.
pub async fn complete(conn: &mut Conn, records: &[Record<'_>], now: Time) -> Result<Vec<bool>> {
    let ordered = records.iter().filter(|record| record.ordered).map(|record| (record.tenant, record.id.endpoint));
    let locks = OrderLocks::of(conn.shard_id()?, ordered);
    let is_plain = records.iter().all(Record::is_plain_success);
    let query = if is_plain { of_successes(records) } else { of_any(conn, records, &locks, now) };
    let (numbers,) = locks.fetch_one(conn, query).await?;
    let mut applied = vec![false; records.len()];
    for number in numbers {
        applied[number as usize - 1] = true;
    }
    Ok(applied)
}

/// Returns the positions, from 1, of the records that it applied.
type CompleteQuery<'a> = QueryAs<'a, Postgres, (Vec<i64>,), PgArguments>;

fn of_successes<'a>(records: &'a [Record<'_>]) -> CompleteQuery<'a> {
    sqlx::query_as(COMPLETE_SUCCESSES)
        .bind(column(records, |record| record.id.endpoint))
        .bind(column(records, |record| record.id.event))
        .bind(column(records, |record| record.token))
        .bind(column(records, |record| record.at))
        .bind(column(records, Record::duration_ms))
        .bind(column(records, Record::status))
        .bind(column(records, Record::response))
        .bind(column(records, |record| record.report.plugin_log.as_deref()))
}

fn of_any<'a>(conn: &Conn, records: &'a [Record<'_>], locks: &'a OrderLocks, now: Time) -> CompleteQuery<'a> {
    let by_key = [("queue.ctid = row_id", "endpoint_id = endpoint AND event_id = event")];
    sqlx::query_as(by_key_on_citus(conn, COMPLETE, &by_key))
        .bind(column(records, |record| record.id.endpoint))
        .bind(column(records, |record| record.id.event))
        .bind(column(records, |record| record.token))
        .bind(column(records, |record| record.expects_manual))
        .bind(column(records, |record| record.at))
        .bind(column(records, Record::duration_ms))
        .bind(column(records, Record::status))
        .bind(column(records, Record::error))
        .bind(column(records, Record::response))
        .bind(column(records, |record| record.report.plugin_log.as_deref()))
        .bind(column(records, |record| record.report.plugin_state.as_deref()))
        .bind(column(records, |record| record.next.outcome()))
        .bind(column(records, |record| record.next.due()))
        .bind(column(records, |record| record.next.uses_step))
        .bind(column(records, |record| record.next.manual_retry_first))
        .bind(column(records, |record| record.next.resume_at()))
        .bind(column(records, |record| record.next.resume_outcome()))
        .bind(&locks.0)
        .bind(now)
}

/// What a queue row says now, for an attempt that the batch could not complete.
#[derive(sqlx::FromRow)]
pub struct LockedRow {
    pub lease_token: Option<i64>,
    #[sqlx(rename = "extra")]
    pub manual: bool,
    pub resume_at: Option<Time>,
    pub resume_outcome: Option<Outcome>,
}

/// One for each record, in order. A row that is gone has no lease.
pub async fn lock_rows(tx: &mut Conn, records: &[Record<'_>]) -> Result<Vec<LockedRow>> {
    let sql = "
        SELECT lease_token, coalesce(extra, false) AS extra, resume_at, resume_outcome
        FROM unnest($1::uuid[], $2::uuid[]) WITH ORDINALITY AS wanted (endpoint, event, number)
        LEFT JOIN LATERAL (SELECT * FROM shard.queue WHERE endpoint_id = endpoint AND event_id = event LIMIT 1 FOR UPDATE) AS found
            ON true
        ORDER BY number";
    let query = sqlx::query_as(sql).bind(column(records, |record| record.id.endpoint));
    Ok(query.bind(column(records, |record| record.id.event)).fetch_all(tx).await?)
}

/// Records an attempt whose lease was lost to another node, or whose delivery was ended meanwhile.
/// It is a no-op if the attempt is already there. Its only other effect is that a success overrides a failure.
/// Of an erased event it keeps no more than the erasure has.
pub async fn record_late(conn: &mut Conn, record: &Record<'_>) -> Result<()> {
    let sql = "
        WITH unrecorded AS (
            SELECT 1 WHERE NOT EXISTS (
                SELECT 1 FROM shard.history WHERE event_id = $1 AND tenant_id = $2 AND endpoint_id = $3 AND at = $4)
        ), pending AS (
            UPDATE shard.queue SET attempt_count = attempt_count + 1 FROM unrecorded WHERE endpoint_id = $3 AND event_id = $1
            RETURNING attempt_count
        ), finished AS (
            UPDATE shard.history SET attempt_count = attempt_count + 1,
                               outcome = CASE WHEN outcome = 'failed' AND $7 IS NULL THEN 'delivered' ELSE outcome END
            FROM unrecorded WHERE event_id = $1 AND tenant_id = $2 AND endpoint_id = $3 AND outcome IS NOT NULL
            RETURNING attempt_count
        ), recorded AS (
            INSERT INTO shard.history (event_id, tenant_id, endpoint_id, at, duration_ms, status, error, response, plugin_log,
                                       attempt_count)
            SELECT $1, $2, $3, $4, $5, $6, CASE WHEN erased AND $7 IS NOT NULL THEN $10 ELSE $7 END,
                   CASE WHEN NOT erased THEN $8 END, CASE WHEN NOT erased THEN $9 END, attempt_count
            FROM (TABLE pending UNION ALL TABLE finished) AS counted,
                 (SELECT coalesce(bool_or(erased), false) FROM shard.event WHERE tenant_id = $2 AND id = $1) AS own (erased)
            RETURNING event_id
        )
        SELECT count(*) FROM recorded";
    let query = sqlx::query(sql).bind(record.id.event).bind(record.tenant).bind(record.id.endpoint);
    record.bind_attempt(query).bind(ERASED_CAUSE).execute(conn).await?;
    Ok(())
}
