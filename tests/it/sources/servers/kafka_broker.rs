//! One process of Apache Kafka that is both broker and controller, with every listener on loopback.

use std::path::{Path, PathBuf};
use std::process::{Child, Command};

use tokio::sync::OnceCell;

use super::kafka_admin::Admin;
use super::process::{Process, kill, spawn_janitor, tls_member, write_certificates};
use super::{Bus, KafkaTopic, PASSWORD};
use crate::support::free_port;

pub const USER: &str = "reader";

const SETTINGS: &str = "
    process.roles=broker,controller
    node.id=1
    controller.listener.names=CONTROLLER
    listener.security.protocol.map=CONTROLLER:PLAINTEXT,PLAINTEXT:PLAINTEXT,SSL:SSL,SASL_PLAINTEXT:SASL_PLAINTEXT,SASL_SSL:SASL_SSL
    num.network.threads=1
    ssl.keystore.type=PEM
    ssl.keystore.location=broker.pem
    ssl.truststore.type=PEM
    ssl.truststore.location=ca.pem
    listener.name.ssl.ssl.client.auth=required
    sasl.enabled.mechanisms=PLAIN,SCRAM-SHA-256,SCRAM-SHA-512
    offsets.topic.replication.factor=1
    offsets.topic.num.partitions=1
    transaction.state.log.replication.factor=1
    transaction.state.log.min.isr=1
    transaction.state.log.num.partitions=1
    log.dirs=data
    log.retention.ms=-1
    log.initial.task.delay.ms=0
    log.retention.check.interval.ms=200
    log.cleaner.backoff.ms=200
    log.cleaner.dedupe.buffer.size=2097152";

pub struct Ports {
    pub plain: u16,
    /// Demands a client certificate.
    pub tls: u16,
    pub sasl: u16,
    pub sasl_tls: u16,
}

pub struct Broker {
    pub ports: Ports,
    /// The keys by which a source trusts the broker's CA and shows a client certificate.
    pub tls_keys: String,
    process: Option<Process>,
    folder: Folder,
}

impl Broker {
    /// For tests that do not stop it. It ends with the tests' process.
    pub async fn shared() -> &'static Self {
        static SHARED: OnceCell<Broker> = OnceCell::const_new();
        SHARED.get_or_init(Self::start).await
    }

    pub async fn start() -> Self {
        let folder = Folder::new();
        let ports = Ports { plain: free_port(), tls: free_port(), sasl: free_port(), sasl_tls: free_port() };
        let tls_keys = write_certificates(&folder.path);
        write_settings(&folder.path, &ports);

        let mut format = java("kafka.tools.StorageTool");
        format.args(["format", "--cluster-id", "UHVzaGNhcnQncyB0ZXN0cw", "--config", "server.properties"]);
        for mechanism in ["SCRAM-SHA-256", "SCRAM-SHA-512"] {
            format.arg("--add-scram").arg(format!("{mechanism}=[name={USER},password={PASSWORD}]"));
        }
        format.current_dir(&folder.path);
        run(format).await;

        let mut broker = Self { ports, tls_keys, process: None, folder };
        broker.resume().await;
        broker
    }

    /// `kill -9`.
    pub async fn crash(&mut self) {
        kill(&mut self.process, self.ports.plain).await;
    }

    pub async fn resume(&mut self) {
        let mut server = java("kafka.Kafka");
        server.arg("server.properties");
        self.process = Some(Process::start(&server, &self.folder.path, self.ports.plain).await);
    }

    /// A new one, with a name of its own.
    pub async fn topic(&self, partitions: i32, settings: &[(&str, &str)]) -> KafkaTopic {
        let name = format!("events-{}", uuid::Uuid::new_v4().simple());
        let topic = KafkaTopic { server: format!("127.0.0.1:{}", self.ports.plain), name };
        topic.create(partitions, settings).await;
        topic
    }

    /// The key by which a source trusts the broker's CA.
    pub fn ca_key(&self) -> &str {
        self.tls_keys.lines().next().unwrap()
    }

    pub fn tls_member(&self) -> serde_json::Value {
        tls_member(&self.folder.path)
    }

    /// The file that has the first records of partition 0.
    pub fn first_segment(&self, topic: &KafkaTopic) -> PathBuf {
        self.folder.path.join(format!("data/{}-0/{:020}.log", topic.name, 0))
    }
}

/// A topic on a broker of its own, read over TLS, with SCRAM.
pub struct ApacheKafka {
    broker: Broker,
    topic: KafkaTopic,
}

impl ApacheKafka {
    pub async fn start() -> Self {
        let broker = Broker::start().await;
        Self { topic: broker.topic(3, &[]).await, broker }
    }
}

impl Bus for ApacheKafka {
    fn source(&self) -> String {
        let source =
            self.topic.source_at(&format!("kafkas://{USER}:{PASSWORD}@127.0.0.1:{}", self.broker.ports.sasl_tls));
        format!("{source}{}\noptions.'sasl.mechanism' = 'SCRAM-SHA-512'", self.broker.ca_key())
    }

    async fn send(&mut self, messages: &[String]) {
        self.topic.send_to(1, messages).await;
    }

    async fn crash(&mut self) {
        self.broker.crash().await;
    }

    async fn resume(&mut self) {
        self.broker.resume().await;
    }
}

fn write_settings(folder: &Path, Ports { plain, tls, sasl, sasl_tls }: &Ports) {
    let controller = free_port();
    let listeners = format!(
        "PLAINTEXT://127.0.0.1:{plain},SSL://127.0.0.1:{tls},\
         SASL_PLAINTEXT://127.0.0.1:{sasl},SASL_SSL://127.0.0.1:{sasl_tls}"
    );
    let settings = format!(
        "{SETTINGS}
        controller.quorum.voters=1@127.0.0.1:{controller}
        listeners={listeners},CONTROLLER://127.0.0.1:{controller}
        advertised.listeners={listeners}"
    );
    let logins = format!(
        "KafkaServer {{
            org.apache.kafka.common.security.plain.PlainLoginModule required user_{USER}=\"{PASSWORD}\";
            org.apache.kafka.common.security.scram.ScramLoginModule required;
        }};"
    );
    let identity = ["key.pem", "cert.pem"].map(|name| std::fs::read_to_string(folder.join(name)).unwrap()).concat();
    for (name, text) in [("server.properties", settings), ("jaas.conf", logins), ("broker.pem", identity)] {
        std::fs::write(folder.join(name), text).unwrap();
    }
}

/// One of Kafka's programs.
pub fn java(class: &str) -> Command {
    let libraries = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/tools/kafka/target/lib");
    assert!(libraries.exists(), "Apache Kafka is missing; run scripts/setup live");
    let mut java = Command::new("java");
    java.args(["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-XX:-UsePerfData", "-Xmx512m"])
        .args(["-Dorg.slf4j.simpleLogger.defaultLogLevel=warn", "-Djava.security.auth.login.config=jaas.conf"])
        // The codecs unpack their libraries there, and a process that is killed leaves them.
        .arg("-Djava.io.tmpdir=.")
        .arg("-cp")
        .arg(libraries.join("*"))
        .arg(class);
    java
}

/// Gives what the program printed.
pub async fn run(program: Command) -> String {
    let output = tokio::process::Command::from(program).kill_on_drop(true).output().await.unwrap();
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

/// Unlike a `TempDir`, it is also removed if it is never dropped.
struct Folder {
    path: PathBuf,
    janitor: Child,
}

impl Folder {
    fn new() -> Self {
        let path = tempfile::Builder::new().prefix("pushcart-kafka-").tempdir().unwrap().keep();
        // The broker is killed at the same moment, and may still write.
        let script = r#"read -r _; rm -rf "$0" || { sleep 1; rm -rf "$0"; }"#;
        let janitor = spawn_janitor(Command::new("sh").args(["-c", script]).arg(&path));
        Self { path, janitor }
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        self.janitor.wait().unwrap();
    }
}
