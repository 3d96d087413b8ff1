//! The queue of alerts by email. Locks are taken in this order: the tenant, a recipient, its alerts.

use sqlx::FromRow;
use uuid::Uuid;

use super::{Conn, queue::column};
use crate::model::email::{Allowance, EmailAlert, GATHERING};
use crate::model::{Result, TenantId, Time};

#[derive(FromRow)]
pub struct Recipient {
    pub tenant_id: TenantId,
    pub address: String,
    pub deferrals: i32,
    #[sqlx(flatten)]
    pub allowance: Allowance,
}

/// In a transaction that has raised the tenant's version. `addresses` are all that the tenant has, and `alerts` has an
/// endpoint once at most.
pub async fn queue(
    tx: &mut Conn,
    tenant: TenantId,
    addresses: &[String],
    alerts: &[EmailAlert],
    now: Time,
) -> Result<()> {
    if addresses.is_empty() || alerts.is_empty() {
        return Ok(());
    }
    let sql = "
        WITH unlisted AS (DELETE FROM email_recipient WHERE tenant_id = $1 AND address <> ALL ($2))
        INSERT INTO email_recipient AS old (tenant_id, address, quiet_until, due_at)
        SELECT DISTINCT $1, address, $3, $4 FROM unnest($2::text[]) AS address
        ON CONFLICT (tenant_id, address) DO UPDATE SET due_at = least(old.due_at, $4)";
    sqlx::query(sql).bind(tenant).bind(addresses).bind(now).bind(now + GATHERING).execute(&mut *tx).await?;
    let sql = "
        INSERT INTO email_alert AS old (tenant_id, address, endpoint_id, condition, cause, changed_at, changes)
        SELECT tenant_id, address, new.*
        FROM email_recipient, unnest($2::uuid[], $3::text[], $4::text[], $5::timestamptz[], $6::integer[]) AS new
        WHERE tenant_id = $1
        ON CONFLICT (tenant_id, address, endpoint_id) DO UPDATE SET
            condition = excluded.condition, cause = coalesce(excluded.cause, old.cause),
            changed_at = excluded.changed_at, changes = old.changes + excluded.changes";
    let query = sqlx::query(sql)
        .bind(tenant)
        .bind(column(alerts, |alert| alert.endpoint_id))
        .bind(column(alerts, |alert| alert.condition))
        .bind(column(alerts, |alert| alert.cause.as_deref()))
        .bind(column(alerts, |alert| alert.changed_at))
        .bind(column(alerts, |alert| alert.changes));
    query.execute(tx).await?;
    Ok(())
}

/// The one whose turn it is. A recipient that failed has gone to the back.
pub async fn lock_next(tx: &mut Conn, now: Time) -> Result<Option<Recipient>> {
    let sql = "
        SELECT tenant_id, address, deferrals, quiet_until, recovery_told, all_clear_told FROM email_recipient
        WHERE due_at IS NOT NULL AND greatest(due_at, not_before) <= $1
        ORDER BY greatest(due_at, not_before) LIMIT 1 FOR NO KEY UPDATE SKIP LOCKED";
    Ok(sqlx::query_as(sql).bind(now).fetch_optional(tx).await?)
}

pub async fn alerts(conn: &mut Conn, recipient: &Recipient) -> Result<Vec<EmailAlert>> {
    let sql = "SELECT endpoint_id, condition, cause, changed_at, changes FROM email_alert
               WHERE tenant_id = $1 AND address = $2";
    Ok(sqlx::query_as(sql).bind(recipient.tenant_id).bind(&recipient.address).fetch_all(conn).await?)
}

/// Whether none of the tenant's active endpoints is failing.
pub async fn is_all_clear(conn: &mut Conn, tenant: TenantId) -> Result<bool> {
    let sql = "SELECT NOT EXISTS (SELECT FROM endpoint WHERE tenant_id = $1 AND state = 'active' AND failing_since IS NOT NULL)";
    Ok(sqlx::query_scalar(sql).bind(tenant).fetch_one(conn).await?)
}

/// For a locked recipient that gets no message now. `None` is until its next alert.
pub async fn hold(tx: &mut Conn, recipient: &Recipient, until: Option<Time>) -> Result<()> {
    let sql = "UPDATE email_recipient SET due_at = $3, lease = NULL WHERE tenant_id = $1 AND address = $2";
    sqlx::query(sql).bind(recipient.tenant_id).bind(&recipient.address).bind(until).execute(tx).await?;
    Ok(())
}

/// For a locked recipient. Returns the lease's token.
pub async fn lease(tx: &mut Conn, recipient: &Recipient, until: Time) -> Result<Uuid> {
    let sql = "UPDATE email_recipient SET not_before = $3, lease = gen_random_uuid()
               WHERE tenant_id = $1 AND address = $2 RETURNING lease";
    Ok(sqlx::query_scalar(sql).bind(recipient.tenant_id).bind(&recipient.address).bind(until).fetch_one(tx).await?)
}

/// Ends a lease, and keeps its alerts.
pub async fn retry(conn: &mut Conn, recipient: &Recipient, lease: Uuid, at: Time, deferrals: i32) -> Result<()> {
    let sql = "UPDATE email_recipient SET not_before = $4, deferrals = $5, lease = NULL
               WHERE tenant_id = $1 AND address = $2 AND lease = $3";
    let query = sqlx::query(sql).bind(recipient.tenant_id).bind(&recipient.address).bind(lease);
    query.bind(at).bind(deferrals).execute(conn).await?;
    Ok(())
}

/// Ends a lease, and removes the changes that were told. Those made meanwhile stay.
pub async fn finish(
    tx: &mut Conn,
    recipient: &Recipient,
    lease: Uuid,
    told: &[EmailAlert],
    left: Allowance,
    now: Time,
) -> Result<()> {
    let Recipient { tenant_id, address, .. } = recipient;
    sqlx::query("SELECT FROM tenant WHERE id = $1 FOR KEY SHARE").bind(tenant_id).execute(&mut *tx).await?;
    // The next claim finds out whether any alert is left.
    let sql = "UPDATE email_recipient SET quiet_until = $4, recovery_told = $5, all_clear_told = $6, due_at = $7,
                   not_before = NULL, lease = NULL, deferrals = 0
               WHERE tenant_id = $1 AND address = $2 AND lease = $3";
    let query = sqlx::query(sql).bind(tenant_id).bind(address).bind(lease);
    let query = query.bind(left.quiet_until).bind(left.recovery_told).bind(left.all_clear_told).bind(now + GATHERING);
    if query.execute(&mut *tx).await?.rows_affected() == 0 {
        return Ok(());
    }
    let sql = "
        WITH told AS (SELECT * FROM unnest($3::uuid[], $4::integer[]) AS told (endpoint_id, changes)), whole AS (
            DELETE FROM email_alert AS alert USING told
            WHERE (tenant_id, address, alert.endpoint_id) = ($1, $2, told.endpoint_id) AND alert.changes <= told.changes
        )
        UPDATE email_alert AS alert SET changes = alert.changes - told.changes FROM told
        WHERE (tenant_id, address, alert.endpoint_id) = ($1, $2, told.endpoint_id) AND alert.changes > told.changes";
    let query = sqlx::query(sql).bind(tenant_id).bind(address);
    let query = query.bind(column(told, |alert| alert.endpoint_id)).bind(column(told, |alert| alert.changes));
    query.execute(tx).await?;
    Ok(())
}

#[derive(FromRow)]
pub struct Waiting {
    pub messages: i64,
    /// In seconds.
    pub oldest_due_age: f64,
}

pub async fn waiting(conn: &mut Conn) -> Result<Waiting> {
    let sql = "
        SELECT count(*) AS messages, greatest(extract(epoch FROM now() - min(due_at)), 0)::float8 AS oldest_due_age
        FROM email_recipient AS recipient
        WHERE due_at IS NOT NULL
          AND EXISTS (SELECT FROM email_alert WHERE tenant_id = recipient.tenant_id AND address = recipient.address)";
    Ok(sqlx::query_as(sql).fetch_one(conn).await?)
}
