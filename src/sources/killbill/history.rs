//! The queries on `bus_ext_events_history`.

use anyhow::Result;

use super::cursor::Span;
use super::database::{Database, Row};
use crate::model::Time;
use crate::sources::bus::{BATCH_MESSAGES, EXACT_LAG};

const TABLE: &str = "bus_ext_events_history";
const FINISHED: &str = "COALESCE(processing_available_date, created_date)";
/// Spans of up to this many ids are listed id by id.
const MAX_LISTED_IDS: i64 = 4;

pub struct Entry {
    pub id: i64,
    pub finished: Option<Time>,
    pub state: String,
    pub json: String,
}

fn entries(rows: Vec<Row>) -> Result<Vec<Entry>> {
    let entry = |row: &Row| {
        Ok(Entry { id: row.number(0)?, finished: row.time(1), state: row.text(2).into(), json: row.text(3).into() })
    };
    rows.iter().map(entry).collect()
}

/// The first rows within the spans, from one snapshot.
fn select_within(database: &Database, columns: &str, spans: &[Span]) -> String {
    let limit = format!("ORDER BY record_id LIMIT {BATCH_MESSAGES}");
    match database {
        // Given a chain of ORs, PostgreSQL may walk the whole index.
        Database::Postgres(_) => {
            let spans: Vec<_> = spans.iter().map(|(first, last)| format!("({first},{last})")).collect();
            format!(
                "SELECT found.* FROM (VALUES {}) span (low, high),
                 LATERAL (SELECT {columns} FROM {TABLE} WHERE record_id BETWEEN low AND high {limit}) found {limit}",
                spans.join(",")
            )
        }
        // MariaDB plans a list of ids three times as fast as it does the same ranges.
        Database::MySql(_) => {
            let (narrow, wide): (Vec<Span>, Vec<Span>) =
                spans.iter().partition(|(first, last)| last - first < MAX_LISTED_IDS);
            let ids: Vec<_> =
                narrow.into_iter().flat_map(|(first, last)| first..=last).map(|id| id.to_string()).collect();
            let list = (!ids.is_empty()).then(|| format!("record_id IN ({})", ids.join(",")));
            let ranges = wide.iter().map(|(first, last)| format!("record_id BETWEEN {first} AND {last}"));
            let conditions: Vec<_> = ranges.chain(list).collect();
            format!("SELECT {columns} FROM {TABLE} WHERE {} {limit}", conditions.join(" OR "))
        }
    }
}

pub async fn check(database: &mut Database) -> Result<()> {
    let sql = format!("SELECT record_id, {FINISHED}, processing_state, event_json FROM {TABLE} LIMIT 0");
    database.query(sql).await?;
    refuse_hidden_rows(database).await
}

/// Rows that are hidden would pass for purged or rolled back, and never be read.
pub async fn refuse_hidden_rows(database: &mut Database) -> Result<()> {
    database.refuse_hidden_rows(TABLE).await
}

/// How far apart two ids are that follow one another.
pub async fn id_step(database: &mut Database) -> Result<i64> {
    match database {
        Database::Postgres(_) => Ok(1),
        Database::MySql(_) => database.number("SELECT @@auto_increment_increment".into()).await,
    }
}

pub async fn within(database: &mut Database, spans: &[Span]) -> Result<Vec<Entry>> {
    let sql = select_within(database, &format!("record_id, {FINISHED}, processing_state, event_json"), spans);
    entries(database.query(sql).await?)
}

/// The last rows up to an id, last first, without their state and event.
pub async fn last(database: &mut Database, up_to: i64, count: usize) -> Result<Vec<Entry>> {
    let sql = format!(
        "SELECT record_id, {FINISHED} FROM {TABLE} WHERE record_id <= {up_to} ORDER BY record_id DESC LIMIT {count}"
    );
    entries(database.query(sql).await?)
}

pub async fn first_finished_since(database: &mut Database, time: Time) -> Result<i64> {
    let time = time.format("%Y-%m-%d %H:%M:%S");
    database.number(format!("SELECT MIN(record_id) FROM {TABLE} WHERE {FINISHED} >= '{time}'")).await
}

pub async fn count_after(database: &mut Database, id: i64) -> Result<i64> {
    let waiting = format!("SELECT record_id FROM {TABLE} WHERE record_id > {id} ORDER BY record_id LIMIT {EXACT_LAG}");
    match database.number(format!("SELECT COUNT(*) FROM ({waiting}) waiting")).await? {
        EXACT_LAG => Ok(database.number(format!("SELECT MAX(record_id) FROM {TABLE}")).await? - id),
        count => Ok(count),
    }
}

/// The first ids within the spans. On MySQL they include rows that are not committed yet.
pub async fn occupied(database: &mut Database, spans: &[Span]) -> Result<Vec<i64>> {
    if let Database::MySql(_) = database {
        // For the next statement alone.
        database.query("SET TRANSACTION ISOLATION LEVEL READ UNCOMMITTED".into()).await?;
    }
    let sql = select_within(database, "record_id", spans);
    database.query(sql).await?.iter().map(|row| row.number(0)).collect()
}

/// PostgreSQL's next transaction id. A snapshot's xmax alone is too low: it follows the last one that *ended*.
pub async fn next_transaction(database: &mut Database) -> Result<i64> {
    let sql =
        "SELECT ended + age((ended % 4294967296)::text::xid) FROM txid_snapshot_xmax(txid_current_snapshot()) ended";
    database.number(sql.into()).await
}

pub async fn oldest_open_transaction(database: &mut Database) -> Result<i64> {
    database.number("SELECT txid_snapshot_xmin(txid_current_snapshot())".into()).await
}
