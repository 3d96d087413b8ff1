//! The URLs of databases: the server's own, those of sources, and the importer's.

use std::{
    fs,
    os::unix::fs::{MetadataExt, PermissionsExt, chown},
    path::Path,
    process::Command,
};

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::{
    cli::run::{Finish, Ran, assert_holds, pushcart},
    sources::servers::{KillBill, process::write_certificates},
    support::{Database, Node, NodeBuilder, Postgres, Receiver, until},
};

fn node_on(database: &Database, query: &str) -> NodeBuilder {
    Node::builder().database(&Database { url: format!("{}?{query}", database.url), ..database.clone() })
}

async fn refusal(builder: NodeBuilder) -> String {
    builder.try_start().await.err().expect("a refusal to start")
}

/// A CA, and a certificate from it for 127.0.0.1.
struct Authority(TempDir);

impl Authority {
    fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        write_certificates(folder.path());
        Self(folder)
    }

    /// One certificate as both, from plain `openssl req -x509`. It is valid for 30 days from `made`.
    fn self_signed(made: &str) -> Self {
        let own = Self(tempfile::tempdir().unwrap());
        let mut openssl = Command::new("faketime");
        openssl.args([made, "openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=db"]);
        openssl.args([
            "-addext",
            "subjectAltName=IP:127.0.0.1",
            "-keyout",
            &own.file("key"),
            "-out",
            &own.file("cert"),
        ]);
        let output = openssl.output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        fs::copy(own.file("cert"), own.file("ca")).unwrap();
        own
    }

    /// Runs commands that leave `ca.pem`, `cert.pem` and `key.pem` in the folder.
    fn from_script(script: &str) -> Self {
        let own = Self(tempfile::tempdir().unwrap());
        let output = Command::new("sh").args(["-ec", script]).current_dir(&own.0).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        own
    }

    fn file(&self, name: &str) -> String {
        format!("{}/{name}.pem", self.0.path().display())
    }
}

/// It takes clients' certificates from the same authority.
async fn postgres_with_tls(authority: &Authority) -> (Postgres, Database) {
    let cluster = Postgres::start();
    let database = cluster.database().await;
    let folder: String =
        sqlx::query_scalar("SHOW data_directory").fetch_one(&mut database.connect().await).await.unwrap();
    for name in ["ca", "cert", "key"] {
        let path = Path::new(&folder).join(name);
        fs::copy(authority.file(name), &path).unwrap();
        fs::set_permissions(&path, fs::Permissions::from_mode(0o600)).unwrap();
        chown(&path, Some(fs::metadata(&folder).unwrap().uid()), None).unwrap();
        database.execute(&format!("ALTER SYSTEM SET ssl_{name}_file = '{name}'")).await;
    }
    database.execute("ALTER SYSTEM SET ssl = on").await;
    database.execute("SELECT pg_reload_conf()").await;
    let own = "SELECT count(*) FROM pg_stat_ssl WHERE ssl AND pid = pg_backend_pid()";
    until("TLS is on", async || database.count(own).await == 1).await;
    (cluster, database)
}

async fn import(node: &Node, url: &str, variables: &[(&str, &str)]) -> Ran {
    let mut command = pushcart(&["import", "killbill", url, "--dry-run", "--config"]);
    command.arg(node.config_file()).envs(variables.to_vec()).finish().await
}

#[tokio::test]
async fn no_spelling_of_a_demand_for_tls_gets_plain_text() {
    let database = Database::create().await;
    for (query, cause) in [
        ("sslMode=verify-full", "does not support TLS"),
        ("useSSL=true&requireSSL=true", "does not support TLS"),
        ("ssl=true&sslmode=prefer", "does not support TLS"),
        ("sslrootcert=system", "does not support TLS"),
        ("channel_binding=require", "does not support TLS"),
        ("sslmod=require", "`sslmod`"),
        ("gssencmode=require", "`gssencmode`"),
        ("application_name=a;sslmode=require", "put & between"),
    ] {
        assert_holds(&refusal(node_on(&database, query)).await, &["database_url", cause]);
    }
    for (name, value, cause) in [("PGSSLMODE", "verify_full", "TLS"), ("PGSSLMODE", "requir", "PGSSLMODE")] {
        assert_holds(&refusal(node_on(&database, "").env(name, value)).await, &[cause]);
    }
}

#[tokio::test]
async fn other_unknown_parameters_draw_a_warning_and_leave_the_data_in_sight() {
    let before = Node::start().await;
    before.tenant("acme").await;
    before.database.execute("CREATE SCHEMA hooks").await;
    let node = node_on(&before.database, "currentSchema=hooks&useSSL=false&pwd=hush&password=a&hush").start().await;
    node.admin.get("tenants/acme").await.expect(200);

    let doctor = pushcart(&["doctor", "--config"]).arg(node.config_file()).finish().await.ok();
    for text in [node.log(), doctor] {
        assert_holds(&text, &["`currentSchema` is ignored", "`useSSL` is ignored", "`pwd` is ignored"]);
        assert!(!text.contains("hush"), "{text}");
    }
    assert_holds(&node.log(), &["options=-csearch_path%3DNAME"]);
    let as_advised = node_on(&before.database, "options=-csearch_path%3Dhooks").start().await;
    as_advised.tenant("other").await;
    assert_eq!(before.database.count("SELECT count(*) FROM hooks.tenant").await, 1);
}

#[tokio::test]
async fn several_hosts_are_refused_as_such() {
    let node = Node::start().await;
    let (port, name) = (node.database.port, &node.database.name);
    let in_the_authority = format!("postgres://postgres:hush@127.0.0.1:{port},127.0.0.1:{port}/{name}");
    for url in [&in_the_authority, &format!("postgres:///{name}?host=127.0.0.1&port={port},{port}")] {
        let log = refusal(node.recipe().env("PUSHCART_DATABASE_URL", url)).await;
        assert!(log.contains("several hosts") && !log.contains("password") && !log.contains("hush"), "{log}");
    }
    import(&node, &in_the_authority, &[]).await.fails(2, &["several hosts"]);
}

#[tokio::test]
async fn an_own_root_is_trusted_alone_and_the_system_s_when_it_is_named() {
    let (own, other, receiver) = (Authority::new(), Authority::new(), Receiver::ok().await);
    let (_cluster, database) = postgres_with_tls(&own).await;
    let by_another_name = Database { url: database.url.replace("127.0.0.1", "localhost"), ..database.clone() };
    let with_root = |mode: &str, root: &Authority| format!("sslmode={mode}&sslrootcert={}", root.file("ca"));

    for mode in ["verify-ca", "verify-full", "require"] {
        let builder = node_on(&database, &with_root(mode, &other)).env("SSL_CERT_FILE", &own.file("ca"));
        assert_holds(&refusal(builder).await, &["sslrootcert", "certificate"]);
    }
    assert_holds(&refusal(node_on(&by_another_name, &with_root("verify-full", &own))).await, &["not valid for name"]);
    assert_holds(&refusal(node_on(&database, "sslmode=verify-ca&sslrootcert=absent.pem")).await, &["sslrootcert"]);

    let identity = format!("sslcert={}&sslkey={}", own.file("cert"), own.file("key"));
    let mut node = node_on(&by_another_name, &format!("{}&{identity}", with_root("verify-ca", &own))).start().await;
    let tenant = node.tenant("acme").await;
    tenant.add_endpoint(json!({"url": receiver.url()})).await;
    let large = json!("x".repeat(900_000));
    tenant.publish_payload(large.clone()).await;
    assert_eq!(receiver.wait_for(1).await[0].json(), large);
    let ours = "FROM pg_stat_activity JOIN pg_stat_ssl USING (pid) WHERE application_name = 'pushcart'";
    assert_eq!(database.count(&format!("SELECT count(*) {ours} AND client_serial IS NULL")).await, 0);
    assert!(database.count(&format!("SELECT count(pg_terminate_backend(pid)) {ours}")).await > 0);
    let event = json!({"eventType": "a", "idempotencyKey": "k"});
    until("it has connected again", async || tenant.post("events", event.clone()).await.status == 202).await;
    receiver.wait_for(2).await;
    node.stop().await;

    node_on(&database, &with_root("verify-full", &own)).start().await;
    let on_system =
        |roots: &Authority| node_on(&database, "sslrootcert=system").env("SSL_CERT_FILE", &roots.file("ca"));
    assert_holds(&refusal(on_system(&other)).await, &["certificate"]);
    on_system(&own).start().await;
}

#[tokio::test]
async fn a_self_signed_certificate_is_its_own_root_within_its_name_and_dates() {
    let (own, other) = (Authority::self_signed("yesterday"), Authority::self_signed("yesterday"));
    let (_cluster, database) = postgres_with_tls(&own).await;
    let by_another_name = Database { url: database.url.replace("127.0.0.1", "localhost"), ..database.clone() };
    let with_root = |mode: &str, root: &Authority| format!("sslmode={mode}&sslrootcert={}", root.file("cert"));

    node_on(&by_another_name, &with_root("require", &own)).start().await;
    node_on(&database, &with_root("verify-full", &own)).start().await;
    assert_holds(&refusal(node_on(&by_another_name, &with_root("verify-full", &own))).await, &["not valid for name"]);
    assert_holds(&refusal(node_on(&database, &with_root("require", &other))).await, &["sslrootcert", "certificate"]);

    for (made, cause) in [("last year", "expired"), ("next year", "not valid yet")] {
        let untimely = Authority::self_signed(made);
        let (_cluster, database) = postgres_with_tls(&untimely).await;
        assert_holds(&refusal(node_on(&database, &with_root("require", &untimely))).await, &[cause]);
    }
}

/// As PostgreSQL's manual makes a chain. OpenSSL 3.2 and later write version 1 only for `req -x509v1`.
const VERSION_1: &str = "
    openssl req -x509 -nodes -newkey rsa:2048 -subj /CN=root -keyout root.key -out ca.pem
    openssl req -new -nodes -newkey rsa:2048 -subj /CN=localhost -keyout key.pem -out server.csr
    openssl req -x509v1 -config /dev/null -in server.csr -CA ca.pem -CAkey root.key -out cert.pem ||
        openssl x509 -req -in server.csr -CA ca.pem -CAkey root.key -CAcreateserial -out cert.pem
    openssl x509 -in cert.pem -text | grep -q 'Version: 1'";

#[tokio::test]
async fn a_certificate_of_version_1_serves_in_every_mode() {
    let own = Authority::from_script(VERSION_1);
    let (_cluster, by_address) = postgres_with_tls(&own).await;
    let database = Database { url: by_address.url.replace("127.0.0.1", "localhost"), ..by_address.clone() };
    let with_root = |mode: &str, root: &str| format!("sslmode={mode}&sslrootcert={}", own.file(root));
    let ours = "SELECT count(*) FROM pg_stat_activity JOIN pg_stat_ssl USING (pid) WHERE application_name = 'pushcart'";

    for query in [
        String::new(),
        "sslmode=require".into(),
        with_root("verify-ca", "ca"),
        with_root("verify-full", "ca"),
        with_root("verify-full", "cert"),
    ] {
        let _node = node_on(&database, &query).start().await;
        assert!(database.count(ours).await > 0);
        assert_eq!(database.count(&format!("{ours} AND NOT ssl")).await, 0, "{query}");
    }
    assert_holds(&refusal(node_on(&by_address, &with_root("verify-full", "ca"))).await, &["not valid for name"]);

    // The client library reads this variable too, and must neither open nor trust what it names.
    for value in ["", "absent.pem"] {
        node_on(&database, "").env("PGSSLROOTCERT", value).start().await;
    }
    node_on(&database, "").env("PGSSLROOTCERT", "system").env("SSL_CERT_FILE", &own.file("ca")).start().await;
    let overridden = node_on(&database, "sslrootcert=system").env("PGSSLROOTCERT", &own.file("ca"));
    assert_holds(&refusal(overridden).await, &["certificate"]);
}

/// A root, an intermediate, a server on both loopback addresses, and clients with keys in each form.
const CHAIN: &str = "
    issue() { openssl req -x509 -new -key $1.key -subj /CN=$1 -CA $2.pem -CAkey $2.key -addext $3 -addext $4 -out $1.pem; }
    for name in ca stranger middle server sec1; do openssl ecparam -genkey -name prime256v1 -out $name.key; done
    openssl genrsa -traditional -out pkcs1.key 2048
    for name in ca stranger; do openssl req -x509 -new -key $name.key -subj /CN=$name -out $name.pem; done
    issue middle ca basicConstraints=CA:true keyUsage=keyCertSign
    for name in server sec1 pkcs1; do
        issue $name middle basicConstraints=CA:false subjectAltName=IP:127.0.0.1,IP:::1
        cat $name.pem middle.pem >$name-chain.pem
        cp $name.key $name-key.pem
    done
    cp server-chain.pem cert.pem
    cp server.key key.pem
    cat stranger.pem ca.pem >several.pem
    openssl pkey -in sec1.key | cat sec1-chain.pem - >combined.pem
    openssl pkey -in sec1.key -aes128 -passout pass:hush -out encrypted.pem";

#[tokio::test]
async fn any_certificate_of_the_chain_may_be_the_root_and_a_key_may_have_any_form() {
    let own = Authority::from_script(CHAIN);
    let (_cluster, database) = postgres_with_tls(&own).await;
    let with_root = |root: &str| format!("sslmode=verify-full&sslrootcert={}", own.file(root));
    for root in ["several", "middle", "server"] {
        node_on(&database, &with_root(root)).start().await;
    }
    // The host gives the name to check, and hostaddr where to connect.
    let named = |host: &str| Database { url: database.url.replace("127.0.0.1", host), ..database.clone() };
    let query = format!("{}&hostaddr=127.0.0.1", with_root("ca"));
    node_on(&named("[::1]"), &query).start().await;
    assert_holds(&refusal(node_on(&named("127.0.0.2"), &query)).await, &["not valid for name 127.0.0.2"]);
    let on_system = node_on(&named("[::1]"), "sslrootcert=system&hostaddr=127.0.0.1");
    on_system.env("SSL_CERT_FILE", &own.file("several")).start().await;
    assert_holds(&refusal(node_on(&database, &with_root("key"))).await, &["sslrootcert holds no certificate"]);

    let identity = |certificate, key| format!("sslcert={}&sslkey={}", own.file(certificate), own.file(key));
    for tls in ["sslmode=require".into(), with_root("ca")] {
        for (certificate, key) in [("pkcs1-chain", "pkcs1-key"), ("sec1-chain", "sec1-key"), ("combined", "combined")] {
            let _node = node_on(&database, &format!("{tls}&{}", identity(certificate, key))).start().await;
            let ours = "FROM pg_stat_activity JOIN pg_stat_ssl USING (pid) WHERE application_name = 'pushcart'";
            assert!(database.count(&format!("SELECT count(*) {ours}")).await > 0);
            assert_eq!(database.count(&format!("SELECT count(*) {ours} AND client_dn IS NULL")).await, 0, "{key}");
        }
        for (query, cause) in [
            (identity("sec1", "encrypted"), "sslkey holds no unencrypted private key"),
            (identity("sec1", "pkcs1-key"), "sslkey is not the key of sslcert"),
            (format!("sslcert={}", own.file("sec1")), "give sslcert and sslkey together"),
        ] {
            assert_holds(&refusal(node_on(&database, &format!("{tls}&{query}"))).await, &[cause]);
        }
    }
    let optional = node_on(&database, &identity("sec1", "encrypted")).start().await;
    assert_holds(&optional.log(), &["`sslcert` is ignored: sslkey holds no unencrypted private key"]);
}

#[tokio::test]
async fn a_source_or_an_import_on_postgresql_keeps_a_demand_for_tls() {
    let (node, killbill) = (Node::start().await, KillBill::on_postgres(None).await);
    let url = format!("jdbc:{}?ssl=true", killbill.url.replace("postgres://", "postgresql://"));
    import(&node, &url, &[]).await.fails(1, &["does not support TLS"]);
    let lax = format!("{}?currentSchema=killbill", killbill.url);
    assert_holds(&import(&node, &lax, &[]).await.err, &["`currentSchema` is ignored", "dry run"]);

    let source =
        |name: &str, kind: &str, url: &str| format!("[[sources]]\nname='{name}'\nkind='{kind}'\nurl='{url}'\n");
    let sources = [source("a", "killbill", &url), source("b", "outbox", &url), source("c", "killbill", &lax)];
    let node = node.recipe().settings(&sources.concat()).start().await;
    assert_holds(&node.log(), &["source c: `currentSchema` is ignored"]);
    until("both sources say why they fail", async || {
        let sources = node.admin.get("sources").await.expect(200);
        let lacks_tls = |source: &&Value| source["error"].to_string().contains("does not support TLS");
        sources["data"].as_array().unwrap().iter().filter(lacks_tls).count() == 2
    })
    .await;
}

#[tokio::test]
async fn mysql_is_checked_as_a_jdbc_url_asks_and_by_an_own_root_alone() {
    let (node, killbill, other) = (Node::start().await, KillBill::on_mysql().await, Authority::new());
    let (base, _) = killbill.url.split_once('?').unwrap();
    let (_, root) = killbill.url.split_once("ssl-ca=").unwrap();
    let with = async |query: &str, system: &str| {
        import(&node, &format!("jdbc:{base}?{query}"), &[("SSL_CERT_FILE", system)]).await
    };
    let stranger = &other.file("ca");

    with("sslMode=VERIFY_IDENTITY", stranger).await.fails(1, &["certificate"]);
    with("useSSL=true&verifyServerCertificate=true", stranger).await.fails(1, &["certificate"]);
    with(&format!("sslMode=VERIFY_CA&ssl-ca={stranger}"), root).await.fails(1, &["ssl-ca", "certificate"]);
    with("trustCertificateKeyStoreUrl=file:ca.jks", root).await.fails(1, &["`trustCertificateKeyStoreUrl`"]);
    with(&format!("sslMode=verify-full&serverSslCert={root}"), stranger).await.ok();
    with("sslMode=VERIFY_IDENTITY", root).await.ok();
    // Both roots have the same name.
    let (several, socket) = (other.file("several"), root.replace("ca.pem", "socket"));
    fs::write(&several, [stranger.as_str(), root].map(|path| fs::read(path).unwrap()).concat()).unwrap();
    with(&format!("ssl-ca={several}"), stranger).await.ok();
    let misnamed = format!("ssl-mode=verify_identity&ssl-ca={several}&tls-sni-servername=other");
    with(&misnamed, stranger).await.fails(1, &["not valid for name other"]);
    with(&format!("ssl-ca={several}&socket={socket}"), stranger).await.ok();
    with(&format!("ssl-ca={stranger}&socket={socket}"), root).await.fails(1, &["ssl-ca", "certificate"]);
    let server = |name| root.replace("ca.pem", name);
    let mut convert = Command::new("openssl");
    assert!(
        convert.args(["ec", "-in", &server("key.pem"), "-out", &other.file("sec1")]).output().unwrap().status.success()
    );
    for tls in ["ssl-mode=required".into(), format!("ssl-ca={root}")] {
        with(&format!("{tls}&ssl-cert={}&ssl-key={}", server("cert.pem"), other.file("sec1")), stranger).await.ok();
    }
    assert_holds(
        &with("useSSL=true&requireSSL=true&autoReconnect=true", stranger).await.err,
        &["`autoReconnect`", "dry run"],
    );
    import(&node, &killbill.url.replace("reader:", "reader:not-"), &[]).await.fails(1, &["Access denied"]);
}
