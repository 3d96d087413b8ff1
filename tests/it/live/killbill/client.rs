//! Kill Bill's Java client, as a process that takes the commands of `Client.java`.

use std::process::Stdio;

use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader, Lines};
use tokio::process::{Child, ChildStdout, Command};

use super::{KillBill, TOOLS};
use crate::support::PATIENCE;

pub struct JavaClient {
    process: Child,
    output: Lines<BufReader<ChildStdout>>,
}

impl JavaClient {
    pub fn start(killbill: &KillBill, port: u16) -> Self {
        let mut process = Command::new("java")
            .args([format!("@{TOOLS}/java-options"), format!("-Dlogback.configurationFile={TOOLS}/logback.xml")])
            .args(["-cp", &format!("{}:{TOOLS}/target/war/WEB-INF/lib/*", killbill.classes().display())])
            .args(["Client", &format!("http://127.0.0.1:{port}"), &format!("{TOOLS}/catalog.xml")])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .kill_on_drop(true)
            .spawn()
            .unwrap();
        let output = BufReader::new(process.stdout.take().unwrap()).lines();
        Self { process, output }
    }

    pub async fn run(&mut self, command: &str, tenant: &str, value: &str) -> String {
        let line = format!("{command} {tenant} {value}\n");
        self.process.stdin.as_mut().unwrap().write_all(line.as_bytes()).await.unwrap();
        loop {
            let printed = tokio::time::timeout(2 * PATIENCE, self.output.next_line()).await.unwrap().unwrap();
            let printed = printed.unwrap_or_else(|| panic!("the Java client failed at: {line}"));
            match printed.strip_prefix("result ") {
                Some(result) => return result.into(),
                None => eprintln!("{printed}"),
            }
        }
    }

    /// The client follows `Location`, and must find the URL there.
    pub async fn register(&mut self, tenant: &str, url: &str) {
        assert_eq!(self.run("register", tenant, url).await, format!("[{url}]"));
    }

    /// Makes a tenant and, with no pause, its callback.
    pub async fn create_tenant(&mut self, tenant: &str, url: &str) {
        self.run("tenant", tenant, "").await;
        self.register(tenant, url).await;
    }
}
