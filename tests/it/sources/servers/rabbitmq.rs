//! `PUSHCART_TEST_RABBITMQ` names a `rabbitmq-server` to run in place of Debian's.

use std::process::Command;

use lapin::{
    BasicProperties, Channel, Connection, ConnectionProperties, Consumer,
    options::{BasicPublishOptions, QueueDeclareOptions},
    types::{AMQPValue, FieldTable},
};

use super::{
    Bus, PASSWORD,
    process::{self, Process},
};
use crate::support::{free_port, install_tls_provider, until};

const PERSISTENT: u8 = 2;
/// One scheduler that does not spin, which would starve the other tests.
const ERLANG_FLAGS: &str =
    "+S 1:1 +sbwt none +sbwtdcpu none +sbwtdio none -start_epmd false -kernel inet_dist_use_interface {127,0,0,1}";

/// A start takes seconds of CPU time, so brokers take turns.
static STARTING: tokio::sync::Mutex<()> = tokio::sync::Mutex::const_new(());

#[derive(Clone, Copy)]
pub enum Queue {
    Classic,
    Quorum,
    Stream,
}

/// The source's port demands a password, TLS and a client certificate.
pub struct RabbitMq {
    process: Option<Process>,
    /// Started first, or Erlang would start one as a daemon and leave it running.
    _epmd: Process,
    folder: tempfile::TempDir,
    epmd_port: u16,
    pub port: u16,
    pub tls_port: u16,
    tls_keys: String,
    sets_message_ids: bool,
    has_stream: bool,
}

impl RabbitMq {
    pub async fn start() -> Self {
        Self::with(Queue::Classic).await
    }

    /// The queue is named `events`.
    pub async fn with(kind: Queue) -> Self {
        install_tls_provider();
        let (folder, epmd_port, port, tls_port) = (tempfile::tempdir().unwrap(), free_port(), free_port(), free_port());
        let home = folder.path().display();
        let config = format!(
            "listeners.tcp.1 = 127.0.0.1:{port}\nlisteners.ssl.1 = 127.0.0.1:{tls_port}\n\
             ssl_options.cacertfile = {home}/ca.pem\nssl_options.certfile = {home}/cert.pem\n\
             ssl_options.keyfile = {home}/key.pem\nssl_options.verify = verify_peer\n\
             ssl_options.fail_if_no_peer_cert = true\ndefault_user = reader\ndefault_pass = {PASSWORD}\n"
        );
        std::fs::write(folder.path().join("rabbitmq.conf"), config).unwrap();
        let tls_keys = process::write_certificates(folder.path());
        let mut epmd = Command::new("epmd");
        epmd.args(["-address", "127.0.0.1", "-port", &epmd_port.to_string()]);
        let _epmd = Process::start(&epmd, folder.path(), epmd_port).await;

        let mut rabbit = Self {
            process: None,
            _epmd,
            folder,
            epmd_port,
            port,
            tls_port,
            tls_keys,
            sets_message_ids: true,
            has_stream: false,
        };
        rabbit.resume().await;
        rabbit.replace_queue(kind, &[]).await;
        rabbit
    }

    pub fn without_message_ids(self) -> Self {
        Self { sets_message_ids: false, ..self }
    }

    pub async fn replace_queue(&mut self, kind: Queue, arguments: &[(&str, AMQPValue)]) {
        self.has_stream = matches!(kind, Queue::Stream);
        let kind = match kind {
            Queue::Classic => "classic",
            Queue::Quorum => "quorum",
            Queue::Stream => "stream",
        };
        let mut table = FieldTable::default();
        table.insert("x-queue-type".into(), AMQPValue::LongString(kind.into()));
        for (name, value) in arguments {
            table.insert((*name).into(), value.clone());
        }
        let (_connection, channel) = self.connect().await;
        channel.queue_delete("events".into(), Default::default()).await.unwrap();
        channel.queue_declare("events".into(), QueueDeclareOptions::durable(), table).await.unwrap();
    }

    /// Another program's consumer, which takes one message and keeps it until the connection is closed.
    pub async fn consume(&self) -> (Connection, Channel, Consumer) {
        let (connection, channel) = self.connect().await;
        channel.basic_qos(1, Default::default()).await.unwrap();
        let consumer = channel.basic_consume("events".into(), "".into(), Default::default(), Default::default());
        let consumer = consumer.await.unwrap();
        (connection, channel, consumer)
    }

    pub fn tls_member(&self) -> serde_json::Value {
        process::tls_member(self.folder.path())
    }

    pub async fn connect(&self) -> (Connection, Channel) {
        let url = format!("amqp://reader:{PASSWORD}@127.0.0.1:{}", self.port);
        let connection = Connection::connect(&url, ConnectionProperties::default()).await.unwrap();
        let channel = connection.create_channel().await.unwrap();
        (connection, channel)
    }
}

impl Bus for RabbitMq {
    fn source(&self) -> String {
        let url = format!("amqps://reader:{PASSWORD}@127.0.0.1:{}", self.tls_port);
        format!("kind = 'rabbitmq'\nurl = '{url}'\nqueue = 'events'\n{}", self.tls_keys)
    }

    async fn send(&mut self, messages: &[String]) {
        let (_connection, channel) = self.connect().await;
        channel.confirm_select(Default::default()).await.unwrap();
        let mut receipts = Vec::new();
        for message in messages {
            let mut properties = BasicProperties::default().with_delivery_mode(PERSISTENT);
            if self.sets_message_ids {
                properties = properties.with_message_id(uuid::Uuid::new_v4().to_string().into());
            }
            let options = BasicPublishOptions::default();
            let sent = channel.basic_publish("".into(), "events".into(), options, message.as_bytes(), properties).await;
            receipts.push(sent.unwrap());
        }
        for receipt in receipts {
            assert!(receipt.await.unwrap().is_ack());
        }
    }

    async fn crash(&mut self) {
        process::kill(&mut self.process, self.tls_port).await;
    }

    async fn resume(&mut self) {
        let home = self.folder.path();
        // Debian's wrapper in /usr/sbin would switch to the system's user and folders.
        let debians = || process::program("rabbitmq-server", &["/usr/lib/rabbitmq/bin"]);
        let mut server = Command::new(std::env::var_os("PUSHCART_TEST_RABBITMQ").map_or_else(debians, Into::into));
        server
            .env("HOME", home)
            .env("RABBITMQ_CONF_ENV_FILE", home.join("none"))
            .env("RABBITMQ_CONFIG_FILE", home.join("rabbitmq.conf"))
            .env("RABBITMQ_ENABLED_PLUGINS_FILE", home.join("plugins"))
            .env("RABBITMQ_MNESIA_BASE", home.join("data"))
            .env("RABBITMQ_LOG_BASE", home)
            .env("RABBITMQ_LOGS", "-")
            .env("RABBITMQ_NODENAME", "rabbit@localhost")
            .env("RABBITMQ_DIST_PORT", free_port().to_string())
            .env("ERL_EPMD_PORT", self.epmd_port.to_string())
            .env("ERL_EPMD_ADDRESS", "127.0.0.1")
            .env("ERL_AFLAGS", ERLANG_FLAGS);
        let starting = STARTING.lock().await;
        self.process = Some(Process::start(&server, home, self.tls_port).await);
        drop(starting);
        // RabbitMQ 3.10 confirms and drops what is published before it has recovered a stream.
        if self.has_stream {
            until("the stream is recovered", async || {
                let (_connection, channel) = self.connect().await;
                let passive = QueueDeclareOptions::default().passive();
                let found = channel.queue_declare("events".into(), passive, FieldTable::default()).await;
                found.is_ok_and(|queue| queue.message_count() > 0)
            })
            .await;
        }
    }
}
