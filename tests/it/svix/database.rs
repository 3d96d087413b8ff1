//! A database with the tables and columns that an import reads from Svix's.

use std::process::Output;

use serde_json::{Value, json};

use crate::support::{Database, Node, pushcart_command};

pub const ORGANIZATION: &str = "org_23rb8YdGqMT0qIzpgGwdXfHirMu";

/// The second of every id that [`id`] makes, and a time in it.
pub const CREATED_AT: &str = "2027-01-02T10:36:15.500Z";

/// Larger numbers sort later.
pub fn id(prefix: &str, number: u32) -> String {
    format!("{prefix}_3OKJ9n1nsCEnlDMswSrUd{number:06}")
}

pub struct Svix(pub Database);

impl Svix {
    pub async fn create() -> Self {
        let database = Database::create().await;
        let times = format!(
            "created_at timestamptz DEFAULT '{CREATED_AT}', updated_at timestamptz DEFAULT '2027-02-03T00:00:00Z'"
        );
        let tables = format!(
            "CREATE TABLE application (id varchar PRIMARY KEY, org_id varchar DEFAULT '{ORGANIZATION}', uid varchar,
                 name varchar DEFAULT 'An application', rate_limit int, deleted bool DEFAULT false, {times});
             CREATE TABLE endpoint (id varchar PRIMARY KEY, app_id varchar, uid varchar, description varchar DEFAULT '',
                 url varchar DEFAULT 'http://127.0.0.1:9/', key bytea DEFAULT 'a bare key of 24 letters', old_keys jsonb,
                 event_types_ids jsonb, channels jsonb, headers jsonb, version int DEFAULT 1, rate_limit int,
                 disabled bool DEFAULT false, deleted bool DEFAULT false, {times});
             CREATE TABLE applicationmetadata (id varchar PRIMARY KEY, data jsonb);
             CREATE TABLE endpointmetadata (id varchar PRIMARY KEY, data jsonb);
             CREATE TABLE eventtype (org_id varchar DEFAULT '{ORGANIZATION}', name varchar, description varchar DEFAULT '',
                 schemas json, feature_flag text, deprecated bool DEFAULT false, deleted bool DEFAULT false, {times});
             CREATE TABLE messageattempt (id varchar, msg_id varchar, endp_id varchar, next_attempt timestamptz)"
        );
        database.execute(&tables).await;
        Self(database)
    }

    pub async fn insert(&self, table: &str, row: Value) {
        let columns = names(&row);
        let values = format!("SELECT {columns} FROM json_populate_record(NULL::{table}, $row${row}$row$)");
        self.0.execute(&format!("INSERT INTO {table} ({columns}) {values}")).await;
    }

    pub async fn update(&self, table: &str, id: &str, row: Value) {
        let (columns, key) = (names(&row), if table == "eventtype" { "name" } else { "id" });
        let values = format!("SELECT {columns} FROM json_populate_record(NULL::{table}, $row${row}$row$)");
        self.0.execute(&format!("UPDATE {table} SET ({columns}) = ({values}) WHERE {key} = '{id}'")).await;
    }

    /// Gives its id.
    pub async fn application(&self, number: u32, mut row: Value) -> String {
        row["id"] = id("app", number).into();
        self.insert("application", row).await;
        id("app", number)
    }

    pub async fn endpoint(&self, application: &str, number: u32, mut row: Value) -> String {
        (row["id"], row["app_id"]) = (id("ep", number).into(), application.into());
        self.insert("endpoint", row).await;
        id("ep", number)
    }

    pub async fn import(&self, node: &Node, flags: &[&str]) -> Output {
        let mut command = pushcart_command();
        command.env("SVIX_DB_DSN", &self.0.url).args(["import", "svix", "--config"]).arg(node.config_file());
        command.args(flags).output().await.unwrap()
    }

    /// Also asserts that a dry run foresees it.
    pub async fn report(&self, node: &Node, flags: &[&str]) -> Value {
        let mut reports = Vec::new();
        for more in [&["--json", "--dry-run"][..], &["--json"]] {
            let output = self.import(node, &[flags, more].concat()).await;
            let mut report: Value = serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{output:?}"));
            assert_eq!(output.status.success(), report["refusals"] == json!([]), "{output:?}");
            assert_eq!(report["dryRun"].take(), more.len() == 2);
            reports.push(report);
        }
        assert_eq!(reports[0], reports[1]);
        reports.remove(1)
    }
}

fn names(row: &Value) -> String {
    row.as_object().unwrap().keys().cloned().collect::<Vec<_>>().join(", ")
}
