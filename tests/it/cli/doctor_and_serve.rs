//! `doctor` passes where `serve` starts, and fails in the same words where it does not.

use std::process::Command;

use tempfile::TempDir;

use super::run::{Finish, Ran, assert_holds, pushcart};
use crate::{
    sources::servers::process::{Process, program},
    support::{Database, ENCRYPTION_KEY, Node, free_port},
};

/// Another program's, with versions that Pushcart also has, or with none of those.
const FOREIGN_MIGRATIONS: [&str; 2] = ["generate_series(1, 50)", "generate_series(20300131, 20300131)"];

async fn doctor(database: &Database) -> Ran {
    let variables = [
        ("PUSHCART_LISTEN", "127.0.0.1:0"),
        ("PUSHCART_ADMIN__PASSWORD", "p"),
        ("PUSHCART_ENCRYPTION_KEYS", ENCRYPTION_KEY),
    ];
    pushcart(&["doctor", "--json", "--database-url", &database.url]).envs(variables).finish().await
}

async fn both_refuse(database: &Database, causes: &[&str]) {
    assert_holds(&doctor(database).await.fails(1, &[]).out, causes);
    assert_holds(&Node::builder().database(database).try_start().await.err().unwrap(), causes);
}

async fn both_pass(database: &Database) {
    let tables = "SELECT count(*) FROM pg_tables";
    let before = database.count(tables).await;
    assert_holds(&doctor(database).await.ok(), &["to apply"]);
    assert_eq!(database.count(tables).await, before);
    Node::builder().database(database).start().await.tenant("acme").await;
    assert_holds(&doctor(database).await.ok(), &["the key fits"]);
}

async fn behind_pgbouncer(settings: &str) -> (Database, Process, TempDir) {
    let (database, folder, port) = (Database::create().await, tempfile::tempdir().unwrap(), free_port());
    let ini = format!(
        "[databases]\n* = host=127.0.0.1 port={} user=postgres\n\
         [pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\nauth_type = any\n\
         default_pool_size = 40\n{settings}\n",
        database.port
    );
    std::fs::write(folder.path().join("pgbouncer.ini"), ini).unwrap();
    let mut pgbouncer = Command::new(program("pgbouncer", &["/usr/sbin"]));
    pgbouncer.args(nix::unistd::Uid::effective().is_root().then_some("--user=nobody")).arg("pgbouncer.ini");
    (database.by_port(port), Process::start(&pgbouncer, folder.path(), port).await, folder)
}

#[tokio::test]
async fn they_agree_behind_pgbouncer() {
    for settings in [
        "ignore_startup_parameters = extra_float_digits",
        "ignore_startup_parameters = extra_float_digits,options\npool_mode = transaction",
    ] {
        let (database, _pgbouncer, _folder) = behind_pgbouncer(settings).await;
        both_refuse(&database, &["PgBouncer is in the way"]).await;
    }
    let (database, _pgbouncer, _folder) =
        behind_pgbouncer("ignore_startup_parameters = extra_float_digits,options").await;
    both_pass(&database).await;
}

#[tokio::test]
async fn they_agree_beside_another_program_s_migrations() {
    for versions in FOREIGN_MIGRATIONS {
        let database = Database::create().await;
        database
            .execute(&format!(
                "CREATE SCHEMA hooks;
                 CREATE TABLE _sqlx_migrations AS
                 SELECT version::bigint, 'theirs' AS description, now() AS installed_on, true AS success,
                        'x'::bytea AS checksum, 0::bigint AS execution_time
                 FROM {versions} AS version"
            ))
            .await;
        let url = format!("{}?options=-csearch_path%3Dhooks,public", database.url);
        both_pass(&Database { url, ..database.clone() }).await;
        both_refuse(&database, &["another program", "a schema of its own"]).await;
    }
}

#[tokio::test]
async fn they_agree_where_a_table_s_name_is_taken() {
    let database = Database::create().await;
    database.execute("CREATE TABLE event (id int)").await;
    both_refuse(&database, &["already exists", "a schema of its own"]).await;
}
