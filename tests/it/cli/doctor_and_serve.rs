//! `doctor` passes where `serve` starts, and fails in the same words where it does not.

use super::run::{Finish, Ran, assert_holds, pushcart};
use crate::support::{Database, ENCRYPTION_KEY, Node, Pooler, TRANSACTION_MODE};

/// Another program's, with versions that Pushcart also has, or with none of those.
const FOREIGN_MIGRATIONS: [&str; 2] = ["generate_series(1, 50)", "generate_series(20300131, 20300131)"];

/// The variables are more settings.
async fn doctor(database: &Database, variables: &[(&str, &str)]) -> Ran {
    let usual = [
        ("PUSHCART_LISTEN", "127.0.0.1:0"),
        ("PUSHCART_ADMIN__PASSWORD", "p"),
        ("PUSHCART_ENCRYPTION_KEYS", ENCRYPTION_KEY),
    ];
    let mut doctor = pushcart(&["doctor", "--json", "--database-url", &database.url]);
    doctor.envs(usual).envs(variables.iter().copied()).finish().await
}

async fn serve(database: &Database, variables: &[(&str, &str)]) -> Result<Node, String> {
    let builder = Node::builder().database(database).behind_pooler(false);
    variables.iter().fold(builder, |builder, (name, value)| builder.env(name, value)).try_start().await
}

async fn both_refuse(database: &Database, variables: &[(&str, &str)], causes: &[&str]) {
    assert_holds(&doctor(database, variables).await.fails(1, &[]).out, causes);
    assert_holds(&serve(database, variables).await.err().unwrap(), causes);
}

async fn both_pass(database: &Database, variables: &[(&str, &str)]) {
    let objects = "SELECT (SELECT count(*) FROM pg_tables) + count(*) FROM pg_namespace";
    let count = async || {
        sqlx::Row::get::<i64, _>(&sqlx::raw_sql(objects).fetch_one(&mut database.connect().await).await.unwrap(), 0)
    };
    let before = count().await;
    assert_holds(&doctor(database, variables).await.ok(), &["to apply"]);
    assert_eq!(count().await, before);
    serve(database, variables).await.unwrap().tenant("acme").await;
    assert_holds(&doctor(database, variables).await.ok(), &["the key fits"]);
}

const POOLER: (&str, &str) = ("PUSHCART_DATABASE_POOLER", "true");
const SCHEMA: (&str, &str) = ("PUSHCART_DATABASE_SCHEMA", "Web-hooks");

#[tokio::test]
async fn they_agree_behind_pgbouncer() {
    let (database, lenient) = (Database::create().await, "ignore_startup_parameters = extra_float_digits,options");
    for settings in [
        TRANSACTION_MODE.into(),
        format!("{lenient}\npool_mode = transaction"),
        format!("{lenient}\n{TRANSACTION_MODE}"),
    ] {
        let pooler = Pooler::before(&database, &settings).await;
        both_refuse(&pooler.database, &[], &["PgBouncer is in the way", "database_pooler = true"]).await;
    }
    let pooler = Pooler::before(&database, &format!("{lenient}\n{TRANSACTION_MODE}")).await;
    let url = format!("{}?options=-csearch_path%3Dhooks", pooler.database.url);
    both_refuse(&Database { url, ..database.clone() }, &[POOLER], &["set database_schema"]).await;
    both_pass(&pooler.database, &[POOLER, SCHEMA]).await;

    let in_session_mode = Pooler::before(&Database::create().await, lenient).await;
    both_pass(&in_session_mode.database, &[]).await;
}

#[tokio::test]
async fn they_agree_on_the_rights_that_a_schema_needs() {
    let database = Database::create().await;
    let (role, as_role) = database.role().await;
    both_refuse(&as_role, &[SCHEMA], &["schema Web-hooks", "CREATE on the database"]).await;
    database.execute(r#"CREATE SCHEMA "Web-hooks""#).await;
    both_refuse(&as_role, &[SCHEMA], &["USAGE and CREATE on the schema Web-hooks"]).await;
    database.execute(&format!(r#"GRANT USAGE, CREATE ON SCHEMA "Web-hooks" TO {role}"#)).await;
    both_pass(&as_role, &[SCHEMA]).await;
}

#[tokio::test]
async fn they_agree_that_a_new_schema_would_strand_the_data() {
    let database = Database::create().await;
    both_pass(&database, &[]).await;
    both_refuse(&database, &[SCHEMA], &["has Pushcart's tables in the schema public"]).await;

    // By default, a schema with the role's name comes before `public`.
    database.execute("CREATE SCHEMA AUTHORIZATION CURRENT_USER").await;
    both_refuse(&database, &[], &["would hide them", "set database_schema"]).await;
    serve(&database, &[(SCHEMA.0, "public")]).await.unwrap().admin.get("tenants/acme").await.expect(200);

    let database = Database::create().await;
    both_pass(&database, &[SCHEMA]).await;
    let warning = "though the schema Web-hooks has Pushcart's";
    assert_holds(&doctor(&database, &[]).await.ok(), &[warning]);
    assert_holds(&serve(&database, &[]).await.unwrap().log(), &[warning]);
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
        both_pass(&Database { url, ..database.clone() }, &[]).await;
        both_refuse(&database, &[], &["another program", "a schema of its own"]).await;
        both_pass(&database, &[SCHEMA]).await;
    }
}

#[tokio::test]
async fn they_agree_where_a_table_s_name_is_taken() {
    let database = Database::create().await;
    database.execute("CREATE TABLE event (id int)").await;
    both_refuse(&database, &[], &["already exists", "a schema of its own"]).await;
}
