use std::process::Command;

use async_nats::{ConnectOptions, jetstream};

use super::{
    Bus, PASSWORD,
    process::{self, Process},
};
use crate::support::{free_port, install_tls_provider};

/// Demands a password, TLS and a client certificate.
pub struct Nats {
    process: Option<Process>,
    folder: tempfile::TempDir,
    pub port: u16,
    tls_keys: String,
    limits: String,
    denied: Option<String>,
}

impl Nats {
    pub async fn start() -> Self {
        Self::with_limits("").await
    }

    /// Takes the members of JetStream's `limits`.
    pub async fn with_limits(limits: &str) -> Self {
        install_tls_provider();
        let folder = tempfile::tempdir().unwrap();
        let tls_keys = process::write_certificates(folder.path());
        let mut nats = Self { process: None, folder, port: free_port(), tls_keys, limits: limits.into(), denied: None };
        nats.resume().await;
        nats.create_stream().await;
        nats
    }

    async fn create_stream(&self) {
        let stream = jetstream::stream::Config {
            name: "EVENTS".into(),
            subjects: vec!["events.>".into()],
            ..Default::default()
        };
        self.connect().await.create_stream(stream).await.unwrap();
    }

    pub async fn replace_stream(&self) {
        self.connect().await.delete_stream("EVENTS").await.unwrap();
        self.create_stream().await;
    }

    pub async fn stream(&self) -> jetstream::stream::Stream {
        self.connect().await.get_stream("EVENTS").await.unwrap()
    }

    /// Restarts, with one subject that the source's user may not publish to, or none.
    pub async fn deny(&mut self, subject: Option<&str>) {
        self.denied = subject.map(str::to_owned);
        self.crash().await;
        self.resume().await;
    }

    pub fn tls_member(&self) -> serde_json::Value {
        process::tls_member(self.folder.path())
    }

    pub async fn connect(&self) -> jetstream::Context {
        let file = |name| self.folder.path().join(name);
        let options = ConnectOptions::with_user_and_password("owner".into(), PASSWORD.into())
            .add_root_certificates(file("ca.pem"))
            .add_client_certificate(file("cert.pem"), file("key.pem"));
        jetstream::new(options.connect(format!("tls://127.0.0.1:{}", self.port)).await.unwrap())
    }
}

impl Bus for Nats {
    fn source(&self) -> String {
        let url = format!("tls://reader:{PASSWORD}@127.0.0.1:{}", self.port);
        format!("kind = 'nats'\nurl = '{url}'\nstream = 'EVENTS'\nsubject = 'events.billing'\n{}", self.tls_keys)
    }

    async fn send(&mut self, messages: &[String]) {
        let stream = self.connect().await;
        let mut receipts = vec![stream.publish("events.other", "not for the source".into()).await.unwrap()];
        for message in messages {
            receipts.push(stream.publish("events.billing", message.clone().into()).await.unwrap());
        }
        for receipt in receipts {
            receipt.await.unwrap();
        }
    }

    async fn crash(&mut self) {
        process::kill(&mut self.process, self.port).await;
    }

    async fn resume(&mut self) {
        let rights = self.denied.as_ref().map(|subject| format!(", permissions: {{publish: {{deny: ['{subject}']}}}}"));
        let config = format!(
            "jetstream {{store_dir: '.', limits {{{}}}}}
             authorization {{users: [{{user: owner, password: '{PASSWORD}'}},
                                    {{user: reader, password: '{PASSWORD}'{}}}]}}",
            self.limits,
            rights.unwrap_or_default()
        );
        std::fs::write(self.folder.path().join("nats.conf"), config).unwrap();
        let mut server = Command::new(process::program("nats-server", &["/usr/sbin"]));
        server.args(["--config=nats.conf", "--addr=127.0.0.1", &format!("--port={}", self.port)]);
        server.args(["--tlsverify", "--tlscacert=ca.pem", "--tlscert=cert.pem", "--tlskey=key.pem"]);
        self.process = Some(Process::start(&server, self.folder.path(), self.port).await);
    }
}
