//! Statements name a shard's tables as `shard.queue`. This gives them the names that they have on a connection.

use std::collections::HashMap;

const MARK: &str = "shard.";

/// The names of a shard's tables on the Citus worker that holds them.
pub type WorkerTables = HashMap<String, String>;

/// The function's copy that uses those names.
const PROMOTE: (&str, &str) = ("queue_promote", "queue_promote_on_worker");

pub fn names_a_shard(sql: &str) -> bool {
    marks(sql).next().is_some()
}

fn marks(sql: &str) -> impl Iterator<Item = usize> {
    sql.match_indices(MARK).map(|(at, _)| at).filter(|at| !sql[..*at].ends_with(is_in_name))
}

fn is_in_name(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

/// `prefix` is the quoted schema and a dot, or nothing. A table on a worker gets its usual name as an alias.
pub fn qualify(sql: &str, prefix: &str, on_worker: Option<&WorkerTables>) -> String {
    let (mut qualified, mut done) = (String::with_capacity(sql.len() + 256), 0);
    for at in marks(sql) {
        let rest = &sql[at + MARK.len()..];
        let name = rest.split(|c| !is_in_name(c)).next().unwrap_or_default();
        qualified.extend([&sql[done..at], prefix]);
        match on_worker.map(|tables| tables.get(name)) {
            Some(Some(table)) => qualified.extend([table, " AS ", name]),
            Some(None) if name == PROMOTE.0 => qualified += PROMOTE.1,
            _ => qualified += name,
        }
        done = at + MARK.len() + name.len();
    }
    qualified + &sql[done..]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_marked_names_change() {
        let sql = "SELECT t.shard, my_shard.id, shard.queue_promote() FROM shard.queue, tenant t";
        let with = |function, table| format!("SELECT t.shard, my_shard.id, {function}() FROM {table}, tenant t");
        assert_eq!(qualify(sql, "", None), with("queue_promote", "queue"));
        assert_eq!(qualify(sql, "s.", None), with("s.queue_promote", "s.queue"));
        let tables = WorkerTables::from([("queue".into(), "queue_7".into())]);
        assert_eq!(qualify(sql, "s.", Some(&tables)), with("s.queue_promote_on_worker", "s.queue_7 AS queue"));
        assert!(names_a_shard(sql) && !names_a_shard("SELECT my_shard.id FROM shard"));
    }
}
