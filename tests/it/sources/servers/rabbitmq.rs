use std::process::Command;

use lapin::{
    BasicProperties, Channel, Connection, ConnectionProperties,
    options::{BasicPublishOptions, QueueDeclareOptions},
};

use super::{
    Bus, PASSWORD,
    process::{self, Process},
};
use crate::support::{free_port, install_tls_provider};

const PERSISTENT: u8 = 2;

/// The source's port demands a password, TLS and a client certificate.
pub struct RabbitMq {
    process: Option<Process>,
    /// Started first, or Erlang would start one as a daemon and leave it running.
    _epmd: Process,
    folder: tempfile::TempDir,
    epmd_port: u16,
    port: u16,
    tls_port: u16,
    tls_keys: String,
}

impl RabbitMq {
    pub async fn start() -> Self {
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

        let mut rabbit = Self { process: None, _epmd, folder, epmd_port, port, tls_port, tls_keys };
        rabbit.resume().await;
        let durable = QueueDeclareOptions { durable: true, ..Default::default() };
        let (_connection, channel) = rabbit.connect().await;
        channel.queue_declare("events".into(), durable, Default::default()).await.unwrap();
        rabbit
    }

    async fn connect(&self) -> (Connection, Channel) {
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
            let id = uuid::Uuid::new_v4().to_string();
            let properties = BasicProperties::default().with_delivery_mode(PERSISTENT).with_message_id(id.into());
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
        let mut server = Command::new(process::program("rabbitmq-server", &["/usr/lib/rabbitmq/bin"]));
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
            .env("ERL_AFLAGS", "-start_epmd false -kernel inet_dist_use_interface {127,0,0,1}");
        self.process = Some(Process::start(&server, home, self.tls_port).await);
    }
}
