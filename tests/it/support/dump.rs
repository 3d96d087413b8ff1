//! Looking for data in a real `pg_dump`.

use super::{Database, postgres_program};

impl Database {
    /// The tables, without their schemas, whose dump holds the text, as it is or in a `bytea`.
    pub async fn tables_dumped_with(&self, text: &str) -> Vec<String> {
        let dumped = tokio::process::Command::new(postgres_program("pg_dump")).arg(&self.url).output().await.unwrap();
        assert!(dumped.status.success(), "{}", String::from_utf8_lossy(&dumped.stderr));
        let as_bytea: String = text.bytes().map(|byte| format!("{byte:02x}")).collect();
        let dump = String::from_utf8(dumped.stdout).unwrap();
        let holding = dump.split("\nCOPY ").filter(|rows| rows.contains(text) || rows.contains(&as_bytea));
        let mut tables: Vec<_> = holding.map(table_name).collect();
        tables.sort();
        tables
    }
}

/// A partition goes by its parent's name.
fn table_name(copy: &str) -> String {
    let name = copy.split(' ').next().unwrap().rsplit('.').next().unwrap();
    name.trim_end_matches(|c: char| c.is_ascii_digit() || c == '_').to_owned()
}
