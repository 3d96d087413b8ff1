//! aiosmtpd, as `tests/tools/smtp/server.py` sets it up.

use std::process::Command;

use serde::{Deserialize, de::DeserializeOwned};

use crate::support::process::{self, Process, write_certificates};
use crate::support::{eventually, free_port};

const TOOL: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/tools/smtp");
pub const LOGIN: &str = "mailer@example.com:hush%2Fp%40ss";

#[derive(Clone, Copy, Debug)]
pub enum Mode {
    Smtps,
    StartTls,
    Plain,
}

#[derive(Debug, Deserialize)]
pub struct Mail {
    pub from: String,
    pub to: Vec<String>,
    pub encrypted: bool,
    pub headers: Vec<(String, String)>,
    pub body: String,
}

impl Mail {
    pub fn header(&self, name: &str) -> &str {
        &self.headers.iter().find(|(found, _)| found == name).unwrap_or_else(|| panic!("no {name} in {self:?}")).1
    }
}

pub struct SmtpServer {
    pub port: u16,
    mode: Mode,
    process: Option<Process>,
    folder: tempfile::TempDir,
}

impl SmtpServer {
    pub async fn start(mode: Mode) -> Self {
        let mut server = Self { port: free_port(), mode, process: None, folder: tempfile::tempdir().unwrap() };
        write_certificates(server.folder.path());
        server.resume().await;
        server
    }

    pub async fn resume(&mut self) {
        let mut python = Command::new(format!("{TOOL}/.venv/bin/python"));
        python.args([format!("{TOOL}/server.py"), self.port.to_string(), format!("{:?}", self.mode).to_lowercase()]);
        self.process = Some(Process::start(&python, self.folder.path(), self.port).await);
    }

    pub async fn kill(&mut self) {
        process::kill(&mut self.process, self.port).await;
    }

    /// From now on it takes every address, and at once.
    pub fn mend(&self) {
        std::fs::write(self.folder.path().join("mended"), "").unwrap();
    }

    pub fn url(&self) -> String {
        match self.mode {
            Mode::Smtps => format!("smtps://{LOGIN}@127.0.0.1:{}", self.port),
            Mode::StartTls => format!("smtp://{LOGIN}@127.0.0.1:{}", self.port),
            Mode::Plain => format!("smtp://127.0.0.1:{}?tls=none", self.port),
        }
    }

    pub fn ca_file(&self) -> String {
        self.folder.path().join("ca.pem").display().to_string()
    }

    pub fn settings(&self) -> String {
        let (url, ca_file) = (self.url(), self.ca_file());
        format!("[smtp]\nurl = '{url}'\nca_file = '{ca_file}'\nfrom = 'Zoë Hooks <alerts@example.com>'")
    }

    pub fn mail(&self) -> Vec<Mail> {
        self.read("messages")
    }

    pub fn subjects(&self) -> Vec<String> {
        self.mail().iter().map(|mail| mail.header("Subject").into()).collect()
    }

    /// Sorted.
    pub fn recipients(&self) -> Vec<String> {
        let mut all: Vec<_> = self.mail().into_iter().flat_map(|mail| mail.to).collect();
        all.sort();
        all
    }

    /// Waits for at least `count` messages, and gives all of them.
    pub async fn wait_for(&self, count: usize) -> Vec<Mail> {
        eventually(&format!("{count} emails have come"), async || Some(self.mail()).filter(|all| all.len() >= count))
            .await
    }

    /// The users that have tried one.
    pub fn logins(&self) -> Vec<String> {
        self.read("logins")
    }

    fn read<T: DeserializeOwned>(&self, file: &str) -> Vec<T> {
        let text = std::fs::read_to_string(self.folder.path().join(file)).unwrap_or_default();
        let whole_lines = text.split_inclusive('\n').filter(|line| line.ends_with('\n'));
        whole_lines.map(|line| serde_json::from_str(line).unwrap()).collect()
    }
}
