//! Kill Bill on MariaDB, both on loopback.

use std::{path::PathBuf, process::Command};

use reqwest::{Method, RequestBuilder};
use serde_json::{Value, json};
use sqlx::{AssertSqlSafe, Connection, MySqlConnection};

use super::{TOOLS, guide};
use crate::support::process::{Process, program};
use crate::support::{Answer, Client, Node, NodeBuilder, eventually, free_port, pushcart_command};

/// Kill Bill hashes the secret at every request, which takes most of a second with its default of 200,000.
const HASH_ITERATIONS: u32 = 2000;

pub struct KillBill {
    _server: Process,
    _database: Process,
    folder: tempfile::TempDir,
    database_port: u16,
    pub port: u16,
    pub api: Api,
}

/// Kill Bill's API at some address, as the user who may do everything.
#[derive(Clone)]
pub struct Api(pub Client);

impl Api {
    pub fn on(port: u16) -> Self {
        Self(Client::new(&format!("http://127.0.0.1:{port}")).basic("billing", "billing-password"))
    }

    /// A tenant's secret is its key followed by `-secret`.
    pub fn request(&self, tenant: &str, method: Method, path: &str) -> RequestBuilder {
        (self.0.request(method, path))
            .header("X-Killbill-ApiKey", tenant)
            .header("X-Killbill-ApiSecret", format!("{tenant}-secret"))
            .header("X-Killbill-CreatedBy", "test")
    }

    /// Raises one event, whose `objectId` this returns.
    pub async fn create_account(&self, tenant: &str) -> String {
        let created = Answer::of(self.request(tenant, Method::POST, "/1.0/kb/accounts").json(&json!({}))).await;
        assert_eq!(created.status, 201, "{}", created.text);
        created.headers["location"].to_str().unwrap().rsplit('/').next().unwrap().into()
    }
}

fn run(command: &mut Command) {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}; run scripts/setup live"));
    assert!(output.status.success(), "{command:?}: {output:?}");
}

async fn connect(port: u16, database: &str) -> MySqlConnection {
    let url = format!("mysql://root@127.0.0.1:{port}/{database}?ssl-mode=disabled");
    eventually("MariaDB answers", async || MySqlConnection::connect(&url).await.ok()).await
}

async fn start_database(folder: &std::path::Path, port: u16) -> Process {
    let home = folder.display();
    let mut options = vec!["--no-defaults".into(), format!("--datadir={home}/data"), format!("--tmpdir={home}")];
    options.extend(nix::unistd::Uid::effective().is_root().then(|| "--user=root".into()));
    options.extend(["--innodb-log-file-size=8M".into(), "--innodb-flush-log-at-trx-commit=0".into()]);
    let install = ["--auth-root-authentication-method=normal", "--skip-test-db"];
    run(Command::new("mariadb-install-db").args(&options).args(install));
    let mut server = Command::new(program("mariadbd", &["/usr/sbin"]));
    server.args(&options);
    server.args(["--bind-address=127.0.0.1", &format!("--port={port}"), &format!("--socket={home}/socket")]);
    let process = Process::start(&server, folder, port).await;

    let mut sql = String::from("CREATE DATABASE killbill; USE killbill;\n");
    for module in std::fs::read_dir(format!("{TOOLS}/target/ddl/org/killbill/billing")).expect("run scripts/setup live")
    {
        sql += &std::fs::read_to_string(module.unwrap().path().join("ddl.sql")).unwrap();
    }
    sql += &guide::block("CREATE USER");
    sqlx::raw_sql(AssertSqlSafe(sql)).execute(&mut connect(port, "").await).await.unwrap();
    process
}

impl KillBill {
    pub async fn start() -> Self {
        let (folder, database_port, port) = (tempfile::tempdir().unwrap(), free_port(), free_port());
        let database = start_database(folder.path(), database_port).await;

        let classes = folder.path().join("classes");
        run(Command::new("javac")
            .args(["-J-XX:TieredStopAtLevel=1", "-J-XX:+UseSerialGC", "-proc:none", "-Xlint:all", "-Werror", "-d"])
            .arg(&classes)
            .args(["-cp", &format!("{TOOLS}/target/tomcat/*:{TOOLS}/target/war/WEB-INF/lib/*")])
            .args(["Server", "Client"].map(|name| format!("{TOOLS}/{name}.java"))));

        let url = format!("jdbc:mysql://127.0.0.1:{database_port}/killbill");
        let mut java = Command::new("java");
        java.arg(format!("@{TOOLS}/java-options"))
            .args([format!("-Dorg.killbill.dao.url={url}"), format!("-Dorg.killbill.billing.osgi.dao.url={url}")])
            .arg(format!("-Dorg.killbill.security.shiroNbHashIterations={HASH_ITERATIONS}"))
            .args(["-cp", &format!("{}:{TOOLS}/target/tomcat/*", classes.display())])
            .args(["Server", TOOLS, &port.to_string()]);
        let server = Process::start(&java, folder.path(), port).await;

        // The port opens first, and a request waits until Kill Bill has started. On a busy machine one may time out.
        let api = Api::on(port);
        let mut health = None;
        for _ in 0..4 {
            health = Answer::try_of(api.0.request(Method::GET, "/1.0/healthcheck")).await.ok();
            if health.is_some() {
                break;
            }
        }
        health.expect("Kill Bill starts").expect(200);
        Self { _server: server, _database: database, folder, database_port, port, api }
    }

    pub fn classes(&self) -> PathBuf {
        self.folder.path().join("classes")
    }

    pub async fn execute(&self, sql: &str) {
        let mut conn = connect(self.database_port, "killbill").await;
        sqlx::raw_sql(AssertSqlSafe(sql)).execute(&mut conn).await.unwrap();
    }

    pub async fn number(&self, sql: &str) -> i64 {
        let mut conn = connect(self.database_port, "killbill").await;
        sqlx::query_scalar(AssertSqlSafe(sql)).fetch_one(&mut conn).await.unwrap()
    }

    /// The tenant's events that Kill Bill has finished with.
    pub async fn history(&self, tenant: &str) -> Vec<Value> {
        let sql = "SELECT CAST(event_json AS BINARY) FROM bus_ext_events_history
                   JOIN tenants ON tenants.record_id = search_key2 WHERE api_key = ?";
        let mut conn = connect(self.database_port, "killbill").await;
        let rows: Vec<Vec<u8>> = sqlx::query_scalar(sql).bind(tenant).fetch_all(&mut conn).await.unwrap();
        rows.iter().map(|row| serde_json::from_slice(row).unwrap()).collect()
    }

    /// Whether nothing that is due waits in a queue.
    pub async fn is_idle(&self) -> bool {
        let waiting = "SELECT (SELECT COUNT(*) FROM bus_events) + (SELECT COUNT(*) FROM bus_ext_events)
                            + (SELECT COUNT(*) FROM notifications WHERE effective_date <= UTC_TIMESTAMP())";
        self.number(waiting).await == 0
    }

    /// A node with the guide's source.
    pub fn followed_by(&self, node: NodeBuilder) -> NodeBuilder {
        let source = guide::block("[[sources]]").replace(":3306/", &format!(":{}/", self.database_port));
        node.settings(&format!("{source}\nhash_iterations = {HASH_ITERATIONS}"))
    }

    /// Returns the report.
    pub async fn import_into(&self, node: &Node) -> Value {
        let url = format!("mysql://reader:secret@127.0.0.1:{}/killbill", self.database_port);
        let mut import = pushcart_command();
        import.args(["import", "killbill", &url, "--json", "--hash-iterations", &HASH_ITERATIONS.to_string()]);
        let output = import.arg("--config").arg(node.config_file()).output().await.unwrap();
        assert!(output.status.success(), "{output:?}");
        serde_json::from_slice(&output.stdout).unwrap()
    }
}
