//! The private PostgreSQL cluster.

use std::{
    fs::{self, Permissions},
    os::unix::fs::{MetadataExt, PermissionsExt},
    path::{Path, PathBuf},
};

use nix::{
    sys::signal::{Signal, kill},
    unistd::{Pid, Uid, User},
};
use serde_json::json;
use sqlx::{ConnectOptions, postgres::PgConnectOptions};
use tempfile::TempDir;
use tokio::process::Command;

use crate::{
    cli::run::{Background, Finish, assert_holds, pushcart},
    support::{Client, Receiver, eventually, until},
};

fn folder_with_mode(mode: u32) -> TempDir {
    tempfile::Builder::new().permissions(Permissions::from_mode(mode)).tempdir().unwrap()
}

fn serve(data: &Path) -> Command {
    let mut command = pushcart(&["serve", "--listen", "127.0.0.1:0", "--data-dir"]);
    command.arg(data);
    command
}

async fn admin(server: &mut Background, data: &Path) -> Client {
    let url = server.url().await;
    Client::new(&url).basic("admin", fs::read_to_string(data.join("admin-password")).unwrap().trim())
}

fn pid_file(data: &Path) -> PathBuf {
    data.join("postgres/postmaster.pid")
}

fn pid_file_line(data: &Path, number: usize) -> String {
    fs::read_to_string(pid_file(data)).unwrap().lines().nth(number - 1).unwrap().into()
}

fn postmaster(data: &Path) -> Pid {
    Pid::from_raw(pid_file_line(data, 1).parse().unwrap())
}

async fn setting(data: &Path, name: &str) -> String {
    let options = PgConnectOptions::new().socket(pid_file_line(data, 5)).port(5432).username("pushcart");
    let mut conn = options.database("pushcart").connect().await.unwrap();
    sqlx::query_scalar("SELECT current_setting($1)").bind(name).fetch_one(&mut conn).await.unwrap()
}

fn mode(path: impl AsRef<Path>) -> u32 {
    fs::metadata(path).unwrap().mode() & 0o777
}

#[tokio::test]
async fn it_is_private_and_durable_and_keeps_its_data_and_credentials() {
    let (parent, receiver) = (folder_with_mode(0o755), Receiver::ok().await);
    let data = parent.path().join("my data, it's é");
    // Variables meant for another PostgreSQL do not lead it astray.
    let elsewhere = [("PGDATA", "/nowhere"), ("PGHOSTADDR", "127.0.0.9"), ("PGPORT", "1"), ("PGSSLMODE", "require")];
    let start =
        || Background::start(serve(&data).envs(elsewhere).env("PUSHCART_DELIVERY__ALLOW_NETWORKS", "127.0.0.1"));
    let mut server = start();
    let tenant = admin(&mut server, &data).await.create_tenant("acme").await;
    tenant.add_endpoint(json!({"url": receiver.url()})).await;

    assert_eq!([mode(data.join("admin-password")), mode(data.join("encryption-key"))], [0o600; 2]);
    assert_eq!((pid_file_line(&data, 5).into(), mode(data.join("postgres"))), (data.join("postgres"), 0o700));
    assert_ne!(fs::metadata(pid_file(&data)).unwrap().uid(), 0, "PostgreSQL runs as root");
    for (name, value) in [("listen_addresses", ""), ("fsync", "on"), ("synchronous_commit", "on"), ("jit", "off")] {
        assert_eq!(setting(&data, name).await, value, "{name}");
    }

    serve(&data).finish().await.fails(1, &["another Pushcart is using", "--data-dir"]);
    let doctor =
        async || pushcart(&["doctor", "--data-dir"]).arg(&data).env("PUSHCART_LISTEN", "127.0.0.1:0").finish().await;
    assert_holds(&doctor().await.ok(), &["the key fits"]);
    tenant.get("endpoints").await.expect(200);
    let password = fs::read_to_string(data.join("admin-password")).unwrap();
    let stopped = server.stop().await;
    assert!(!stopped.err.contains(password.trim()) && !stopped.err.contains("WARN"), "{}", stopped.err);
    assert!(!pid_file(&data).exists());
    assert_holds(&doctor().await.ok(), &["the key fits"]);
    assert!(!pid_file(&data).exists());

    let key = fs::read(data.join("encryption-key")).unwrap();
    fs::remove_file(data.join("encryption-key")).unwrap();
    serve(&data).finish().await.fails(1, &["encryption-key is missing", "Restore"]);
    fs::write(data.join("encryption-key"), key).unwrap();

    let mut server = start();
    let admin = Client::new(&server.url().await).basic("admin", password.trim());
    admin.post("tenants/acme/events", json!({"eventType": "a.b", "payload": 1})).await.expect(202);
    receiver.wait_for(1).await;
    server.stop().await;
}

/// Under root, the cluster's own user cannot even pass through the parent.
#[tokio::test]
async fn it_runs_at_a_path_too_long_for_a_socket_inside_a_closed_folder() {
    let parent = folder_with_mode(0o700);
    let data = parent.path().join("long ".repeat(30));
    let mut server = Background::start(&mut serve(&data));
    admin(&mut server, &data).await.create_tenant("acme").await;
    let socket = PathBuf::from(pid_file_line(&data, 5));
    assert_eq!([mode(&socket), mode(parent.path())], [0o700; 2]);
    assert_eq!(setting(&data, "listen_addresses").await, "");
    pushcart(&["reencrypt", "--data-dir"]).arg(&data).finish().await.ok();
    server.stop().await;
    assert!(!socket.exists());
}

#[tokio::test]
async fn an_ordinary_user_gets_a_first_delivery_from_the_lines_that_dev_prints() {
    let (home, receiver) = (folder_with_mode(0o755), Receiver::ok().await);
    // The build folder may be closed to that user.
    let program = home.path().join("pushcart");
    Command::new("cp").arg(env!("CARGO_BIN_EXE_pushcart")).arg(&program).finish().await.ok();
    let mut command = Command::new(&program);
    command.args(["serve", "--dev", "--listen", "127.0.0.1:0"]).kill_on_drop(true).current_dir("/").env_clear();
    command.env("PATH", std::env::var_os("PATH").unwrap()).env("HOME", home.path());
    command.env("DATABASE_URL", "mysql://meant-for-another-program");
    if Uid::effective().is_root() {
        let user = User::from_name("nobody").unwrap().unwrap();
        nix::unistd::chown(home.path(), Some(user.uid), Some(user.gid)).unwrap();
        command.uid(user.uid.as_raw()).gid(user.gid.as_raw());
    }
    let mut server = Background::start(&mut command);
    server.line_with("/v1/tenants/bob/events").await;
    let printed = server.out();
    assert_holds(&printed, &["admin/password", &format!("{} listen", program.display())]);

    for line in printed.lines().filter(|line| line.trim().starts_with("curl")) {
        let line = line.replace("localhost:8082", &receiver.address.to_string()) + " --fail --noproxy '*'";
        Command::new("sh").args(["-c", &line]).finish().await.ok();
    }
    let bodies: Vec<_> = receiver.wait_for(2).await.iter().map(|push| push.text().to_owned()).collect();
    assert_holds(&bodies.concat(), &["TENANT_CONFIG_CHANGE", r#"{"amount":42}"#]);
    let base = if cfg!(target_os = "macos") { "Library/Application Support" } else { ".local/share" };
    assert_eq!(mode(home.path().join(base).join("pushcart-dev")), 0o700);
    server.stop().await;
}

#[tokio::test]
async fn it_comes_back_with_its_data_whichever_process_is_killed() {
    let parent = folder_with_mode(0o755);
    let data = parent.path().join("data");
    let mut server = Background::start(&mut serve(&data));
    let client = admin(&mut server, &data).await;
    client.create_tenant("first").await;

    let killed = postmaster(&data);
    kill(killed, Signal::SIGKILL).unwrap();
    server.line_with("starting it again").await;
    until("the database is back", async || client.get("tenants").await.status == 200).await;
    assert_ne!(postmaster(&data), killed);

    server.child.kill().await.unwrap();
    let mut server = Background::start(&mut serve(&data));
    admin(&mut server, &data).await.create_tenant("second").await;

    // As after a power cut, when the recorded process id has gone to some other process of that user.
    let (record, owner) = (fs::read_to_string(pid_file(&data)).unwrap(), fs::metadata(pid_file(&data)).unwrap());
    server.signal(Signal::SIGSTOP);
    kill(postmaster(&data), Signal::SIGKILL).unwrap();
    server.child.kill().await.unwrap();
    let mut bystander = Command::new("sleep");
    let mut bystander =
        bystander.arg("600").uid(owner.uid()).gid(owner.gid()).current_dir("/").kill_on_drop(true).spawn().unwrap();
    fs::write(pid_file(&data), format!("{}\n{}", bystander.id().unwrap(), record.split_once('\n').unwrap().1)).unwrap();

    let mut server = Background::start(&mut serve(&data));
    let tenants = admin(&mut server, &data).await.get("tenants").await.expect(200);
    assert_eq!(tenants["data"].as_array().unwrap().len(), 2);
    assert!(bystander.try_wait().unwrap().is_none());

    server.stop().await;
    fs::write(data.join("postgres/postgresql.auto.conf"), "shared_buffers = 'plenty'").unwrap();
    serve(&data).finish().await.fails(1, &["PostgreSQL did not start", "shared_buffers"]);
}

#[tokio::test]
async fn a_first_start_that_was_killed_is_done_again() {
    let parent = folder_with_mode(0o755);
    let data = parent.path().join("data");
    let mut server = Background::start(&mut serve(&data));
    eventually("initdb has begun", async || data.join("postgres.unfinished/PG_VERSION").metadata().ok()).await;
    server.child.kill().await.unwrap();

    let mut server = Background::start(&mut serve(&data));
    admin(&mut server, &data).await.create_tenant("acme").await;
    server.stop().await;
}

#[tokio::test]
async fn missing_programs_another_version_and_foreign_files_are_explained_and_left_alone() {
    let data = folder_with_mode(0o755);
    let cluster = data.path().join("postgres");
    let without_programs = serve(data.path()).env("PUSHCART_POSTGRES_BIN_DIR", data.path()).finish().await;
    without_programs.fails(1, &["initdb", "apt-get install postgresql", "database_url"]);
    assert!(!cluster.exists());

    fs::create_dir(&cluster).unwrap();
    fs::write(cluster.join("notes.txt"), "mine").unwrap();
    serve(data.path()).finish().await.fails(1, &["holds files but no PostgreSQL cluster"]);

    fs::write(cluster.join("PG_VERSION"), "99\n").unwrap();
    if Uid::effective().is_root() {
        nix::unistd::chown(&cluster, Some(User::from_name("nobody").unwrap().unwrap().uid), None).unwrap();
    }
    serve(data.path()).finish().await.fails(1, &["PostgreSQL 99", "found: version", "pg_upgrade", "untouched"]);
    assert_eq!(fs::read_dir(&cluster).unwrap().count(), 2);
}
