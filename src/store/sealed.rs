//! The encrypted columns of every table, and the record of the keys that they need.
//!
//! Table and column names come from constants, never from input.

use sqlx::{Postgres, QueryBuilder};
use uuid::Uuid;

use super::Conn;
use crate::model::{Result, Time};

/// Rows that one statement may read, which keeps it short on a table of any size.
const SPAN_ROWS: i64 = 5000;

pub struct Column {
    pub table: &'static str,
    name: &'static str,
    /// The column whose value is bound into the encryption.
    bound_to: &'static str,
    /// The uuid columns of an index to walk by.
    key: &'static [&'static str],
    /// Values to hold in memory at once.
    batch: i64,
}

impl Column {
    /// Values here may be a megabyte each.
    pub const fn by_id(table: &'static str) -> Self {
        Self::named(table, "sealed")
    }

    pub const fn named(table: &'static str, name: &'static str) -> Self {
        Self { table, name, bound_to: "id", key: &["id"], batch: 16 }
    }

    pub const fn plugin_state(table: &'static str, key: &'static [&'static str]) -> Self {
        Self { table, name: "plugin_state", bound_to: "tenant_id", key, batch: 250 }
    }
}

/// A range of a column's index. An absent bound is the table's end.
pub struct Span {
    after: Option<Vec<Uuid>>,
    through: Option<Vec<Uuid>>,
}

impl Span {
    pub fn is_last(&self) -> bool {
        self.through.is_none()
    }
}

/// A value whose row is locked, and so does not move.
#[derive(sqlx::FromRow)]
pub struct LockedValue {
    row_id: String,
    pub bound_to: Uuid,
    pub sealed: Vec<u8>,
}

/// `history` has no unique key, so rows are named by their partition and position.
const ROW_ID: &str = "t.tableoid::text || t.ctid::text";

pub async fn lock_labels(tx: &mut Conn) -> Result<()> {
    sqlx::query("LOCK TABLE key_check IN SHARE ROW EXCLUSIVE MODE").execute(tx).await?;
    Ok(())
}

pub async fn recorded_labels(conn: &mut Conn) -> Result<Vec<Vec<u8>>> {
    Ok(sqlx::query_scalar("SELECT label FROM key_check").fetch_all(conn).await?)
}

pub async fn record_label(conn: &mut Conn, label: &[u8]) -> Result<()> {
    sqlx::query("INSERT INTO key_check (label) VALUES ($1) ON CONFLICT DO NOTHING").bind(label).execute(conn).await?;
    Ok(())
}

pub async fn forget_other_labels(conn: &mut Conn, label: &[u8]) -> Result<()> {
    sqlx::query("DELETE FROM key_check WHERE label <> $1").bind(label).execute(conn).await?;
    Ok(())
}

/// The name and last heartbeat of a live node that started before the label was first used.
pub async fn node_older_than_label(conn: &mut Conn, label: &[u8]) -> Result<Option<(String, Time)>> {
    let sql = "SELECT name, seen_at FROM node
               WHERE seen_at > now() - interval '5 seconds'
                 AND started_at < coalesce((SELECT first_used_at FROM key_check WHERE label = $1), 'infinity')
               ORDER BY seen_at DESC LIMIT 1";
    Ok(sqlx::query_as(sql).bind(label).fetch_optional(conn).await?)
}

/// Reads the whole table.
pub async fn labels_in(conn: &mut Conn, column: &Column, label_bytes: usize) -> Result<Vec<Vec<u8>>> {
    let Column { table, name, .. } = column;
    let mut query = QueryBuilder::new(format!("SELECT DISTINCT substring({name} FOR {label_bytes}) FROM {table}"));
    Ok(query.build_query_scalar().fetch_all(conn).await?)
}

pub async fn next_span(conn: &mut Conn, column: &Column, previous: Option<Span>) -> Result<Span> {
    let mut span = Span { after: previous.and_then(|previous| previous.through), through: None };
    let key = column.key.join(", ");
    let mut query = QueryBuilder::new(format!("SELECT ARRAY[{key}] FROM {} t WHERE true", column.table));
    push_span(&mut query, column, &span);
    query.push(format_args!(" ORDER BY {key} OFFSET {SPAN_ROWS} LIMIT 1"));
    span.through = query.build_query_scalar().fetch_optional(conn).await?;
    Ok(span)
}

/// Whether the span holds a value that does not begin with `label`.
pub async fn any_stale(conn: &mut Conn, column: &Column, span: &Span, label: &[u8]) -> Result<bool> {
    // A count, because a LIMIT could make the planner read the table from its start.
    let mut query = select_stale("count(*) > 0", column, span, label);
    Ok(query.build_query_scalar().fetch_one(conn).await?)
}

/// Skips rows that others have locked: by never waiting, it cannot deadlock with a running server.
pub async fn lock_stale(tx: &mut Conn, column: &Column, span: &Span, label: &[u8]) -> Result<Vec<LockedValue>> {
    let Column { name, bound_to, batch, .. } = column;
    let mut query =
        select_stale(&format!("{ROW_ID} AS row_id, {bound_to} AS bound_to, {name} AS sealed"), column, span, label);
    query.push(format_args!(" ORDER BY {} LIMIT {batch} FOR NO KEY UPDATE SKIP LOCKED", column.key.join(", ")));
    Ok(query.build_query_as().fetch_all(tx).await?)
}

pub async fn replace(tx: &mut Conn, column: &Column, span: &Span, values: &[LockedValue]) -> Result<()> {
    let mut query =
        QueryBuilder::new(format!("UPDATE {} t SET {} = new.value FROM unnest(", column.table, column.name));
    query.push_bind(values.iter().map(|value| value.row_id.as_str()).collect::<Vec<_>>()).push(", ");
    query.push_bind(values.iter().map(|value| value.sealed.as_slice()).collect::<Vec<_>>());
    query.push(format_args!(") AS new (row_id, value) WHERE {ROW_ID} = new.row_id"));
    push_span(&mut query, column, span);
    query.build().execute(tx).await?;
    Ok(())
}

fn select_stale(what: &str, column: &Column, span: &Span, label: &[u8]) -> QueryBuilder<Postgres> {
    let Column { table, name, .. } = column;
    let mut query = QueryBuilder::new(format!("SELECT {what} FROM {table} t WHERE length({name}) > 0"));
    query.push(format_args!(" AND substring({name} FOR {}) <> ", label.len())).push_bind(label);
    push_span(&mut query, column, span);
    query
}

fn push_span(query: &mut QueryBuilder<Postgres>, column: &Column, span: &Span) {
    for (comparison, bound) in [(">", &span.after), ("<=", &span.through)] {
        let Some(bound) = bound else { continue };
        query.push(format_args!(" AND ({}) {comparison} (", column.key.join(", ")));
        let mut values = query.separated(", ");
        for id in bound {
            values.push_bind(*id);
        }
        query.push(")");
    }
}
