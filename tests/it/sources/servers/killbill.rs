//! Kill Bill's tables, with no Kill Bill. `PUSHCART_TEST_MYSQLD` names a MySQL server to run in place of MariaDB.

use std::process::Command;

use sqlx::{AssertSqlSafe, Connection, MySqlConnection, PgConnection};

use super::{
    Bus, PASSWORD,
    process::{self, Process},
};
use crate::support::{Database, Postgres, eventually, free_port};

const TABLES: &str = "
    CREATE TABLE bus_ext_events_history (
        record_id serial PRIMARY KEY, class_name varchar(128) NOT NULL, event_json text NOT NULL,
        user_token varchar(36), created_date datetime NOT NULL, creating_owner varchar(50) NOT NULL,
        processing_owner varchar(50), processing_available_date datetime, processing_state varchar(14),
        error_count int DEFAULT 0, search_key1 bigint, search_key2 bigint NOT NULL DEFAULT 0);
    CREATE TABLE tenants (
        record_id serial PRIMARY KEY, id varchar(36) NOT NULL, external_key varchar(255), api_key varchar(128),
        api_secret varchar(128), api_salt varchar(128));
    CREATE TABLE tenant_kvs (
        record_id serial PRIMARY KEY, id varchar(36) NOT NULL, tenant_record_id bigint NOT NULL DEFAULT 0,
        tenant_key varchar(255) NOT NULL, tenant_value mediumtext NOT NULL, is_active boolean DEFAULT true);
    CREATE INDEX tenant_kvs_key ON tenant_kvs (tenant_record_id, tenant_key);
    CREATE TABLE notifications (
        record_id serial PRIMARY KEY, event_json text NOT NULL, processing_state varchar(14),
        queue_name varchar(64) NOT NULL, effective_date datetime NOT NULL)";

enum Engine {
    Postgres { database: Database, cluster: Option<Postgres> },
    MySql { process: Option<Process>, server: Command, folder: tempfile::TempDir, port: u16 },
}

pub struct KillBill {
    engine: Engine,
    /// A user with SELECT rights only.
    pub reader: String,
    /// As that user.
    pub url: String,
}

pub enum Session {
    Postgres(PgConnection),
    MySql(MySqlConnection),
}

impl Session {
    pub async fn execute(&mut self, sql: &str) {
        let query = sqlx::raw_sql(AssertSqlSafe(sql));
        match self {
            Self::Postgres(conn) => query.execute(conn).await.map(drop).unwrap(),
            Self::MySql(conn) => query.execute(conn).await.map(drop).unwrap(),
        }
    }

    /// Adds rows to the history, as Kill Bill does when it has finished with events.
    pub async fn finish(&mut self, state: &str, events: &[String]) {
        let now = chrono::Utc::now().format("%Y-%m-%d %H:%M:%S");
        let rows: Vec<_> =
            events.iter().map(|json| format!("('Event', '{json}', '{now}', 'kb', '{now}', '{state}')")).collect();
        self.execute(&format!(
            "INSERT INTO bus_ext_events_history (class_name, event_json, created_date, creating_owner,
                                                 processing_available_date, processing_state) VALUES {}",
            rows.join(",")
        ))
        .await;
    }
}

impl KillBill {
    /// In the cluster that all tests share, unless it gets one of its own.
    pub async fn on_postgres(cluster: Option<Postgres>) -> Self {
        let database = match &cluster {
            Some(cluster) => cluster.database().await,
            None => Database::create().await,
        };
        let reader = format!("{}_reader", database.name);
        database
            .execute(&format!(
                "CREATE DOMAIN datetime AS timestamp; CREATE DOMAIN mediumtext AS text; {TABLES};
                 CREATE ROLE {reader} LOGIN; GRANT SELECT ON ALL TABLES IN SCHEMA public TO {reader}"
            ))
            .await;
        let url = database.url.replace("postgres@", &format!("{reader}:{PASSWORD}@"));
        Self { engine: Engine::Postgres { database, cluster }, reader, url }
    }

    /// With TLS, ids three apart, and defaults under which a careless reader would keep one snapshot for ever.
    pub async fn on_mysql() -> Self {
        let (folder, port) = (tempfile::tempdir().unwrap(), free_port());
        let home = folder.path().display();
        process::write_certificates(folder.path());
        let mut options = vec!["--no-defaults".into(), format!("--datadir={home}/data"), format!("--tmpdir={home}")];
        options.extend(nix::unistd::Uid::effective().is_root().then(|| "--user=root".into()));

        let (mut install, mut server);
        if let Some(mysqld) = std::env::var_os("PUSHCART_TEST_MYSQLD") {
            (install, server) = (Command::new(&mysqld), Command::new(&mysqld));
            install.args(&options).arg("--initialize-insecure");
            server.args(&options).arg("--mysqlx=OFF");
        } else {
            options.push("--innodb-log-file-size=8M".into());
            (install, server) =
                (Command::new("mariadb-install-db"), Command::new(process::program("mariadbd", &["/usr/sbin"])));
            install.args(&options).args(["--auth-root-authentication-method=normal", "--skip-test-db"]);
            server.args(&options);
        }
        let installed = install.output().unwrap_or_else(|error| panic!("{install:?}: {error}; run scripts/setup"));
        assert!(installed.status.success(), "{installed:?}");
        server.args(["--bind-address=127.0.0.1", &format!("--port={port}"), &format!("--socket={home}/socket")]);
        server.args(["ca", "cert", "key"].map(|name| format!("--ssl-{name}={home}/{name}.pem")));
        server.args(["--auto-increment-increment=3", "--autocommit=0"]);

        let url = format!(
            "mysql://reader:{PASSWORD}@127.0.0.1:{port}/killbill?ssl-mode=verify_identity&ssl-ca={home}/ca.pem"
        );
        let engine = Engine::MySql { process: None, server, folder, port };
        let mut killbill = Self { engine, reader: "reader".into(), url };
        killbill.resume().await;
        let setup = format!(
            "CREATE DATABASE killbill CHARACTER SET utf8 COLLATE utf8_bin; USE killbill; {TABLES};
             CREATE USER reader IDENTIFIED BY '{PASSWORD}' REQUIRE SSL; GRANT SELECT ON killbill.* TO reader"
        );
        mysql_session(port, "").await.execute(&setup).await;
        killbill
    }

    /// As the owner of the tables.
    pub async fn session(&self) -> Session {
        match &self.engine {
            Engine::Postgres { database, .. } => Session::Postgres(database.connect().await),
            Engine::MySql { port, .. } => mysql_session(*port, "killbill").await,
        }
    }
}

async fn mysql_session(port: u16, database: &str) -> Session {
    let url = format!("mysql://root@127.0.0.1:{port}/{database}?ssl-mode=disabled");
    let mut session =
        Session::MySql(eventually("MySQL answers", async || MySqlConnection::connect(&url).await.ok()).await);
    session.execute("SET autocommit = 1, sql_mode = CONCAT(@@sql_mode, ',NO_BACKSLASH_ESCAPES')").await;
    session
}

impl Bus for KillBill {
    fn source(&self) -> String {
        format!("kind = 'killbill'\nurl = '{}'\n", self.url)
    }

    async fn send(&mut self, messages: &[String]) {
        self.session().await.finish("PROCESSED", messages).await;
    }

    async fn crash(&mut self) {
        match &mut self.engine {
            Engine::Postgres { cluster, .. } => cluster.as_ref().unwrap().crash(),
            Engine::MySql { process, port, .. } => process::kill(process, *port).await,
        }
    }

    async fn resume(&mut self) {
        match &mut self.engine {
            Engine::Postgres { cluster, .. } => cluster.as_ref().unwrap().resume(),
            Engine::MySql { process, server, folder, port } => {
                *process = Some(Process::start(server, folder.path(), *port).await);
            }
        }
    }
}
