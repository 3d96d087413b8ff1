//! Runs the binary, to its end or in the background.

use std::{path::PathBuf, process::Stdio};

use nix::{sys::signal::Signal, unistd::Pid};
use serde_json::Value;
use tokio::{
    io::AsyncWriteExt,
    process::{Child, Command},
};

use crate::support::{ADMIN_PASSWORD, Node, PATIENCE, Tenant, eventually, pushcart_command};

#[derive(Debug)]
pub struct Ran {
    pub code: Option<i32>,
    pub out: String,
    pub err: String,
}

impl Ran {
    #[track_caller]
    pub fn ok(self) -> String {
        assert_eq!(self.code, Some(0), "{self:?}");
        self.out
    }

    #[track_caller]
    pub fn json(self) -> Value {
        serde_json::from_str(&self.ok()).unwrap()
    }

    #[track_caller]
    pub fn fails(self, code: i32, causes: &[&str]) -> Self {
        assert_eq!(self.code, Some(code), "{self:?}");
        assert_holds(&self.err, causes);
        self
    }
}

#[track_caller]
pub fn assert_holds(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "no {part:?} in:\n{text}");
    }
}

pub trait Finish {
    async fn finish(&mut self) -> Ran {
        self.finish_reading(b"").await
    }

    async fn finish_reading(&mut self, input: &[u8]) -> Ran;
}

impl Finish for Command {
    async fn finish_reading(&mut self, input: &[u8]) -> Ran {
        let mut child = self.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let mut stdin = child.stdin.take().unwrap();
        // A command that fails stops reading.
        let write = async move { stdin.write_all(input).await.ok() };
        let (_, output) = tokio::join!(write, tokio::time::timeout(PATIENCE, child.wait_with_output()));
        let output = output.expect("the command ends").unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Ran { code: output.status.code(), out: text(output.stdout), err: text(output.stderr) }
    }
}

pub fn pushcart(arguments: &[&str]) -> Command {
    let mut command = pushcart_command();
    command.args(arguments);
    command
}

/// Someone with a server and credentials in their environment.
pub struct Operator {
    url: String,
    user: String,
}

impl Operator {
    pub fn admin(node: &Node) -> Self {
        Self { url: node.url.clone(), user: format!("admin:{ADMIN_PASSWORD}") }
    }

    pub fn of(tenant: &Tenant) -> Self {
        Self { url: tenant.base.clone(), user: format!("{}:{}", tenant.api_key, tenant.secret) }
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = pushcart(arguments);
        command.env("PUSHCART_URL", &self.url).env("PUSHCART_USER", &self.user);
        command
    }

    pub async fn run(&self, arguments: &[&str]) -> Ran {
        self.command(arguments).finish().await
    }
}

pub struct Background {
    pub child: Child,
    folder: tempfile::TempDir,
}

impl Background {
    pub fn start(command: &mut Command) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let file = |name| std::fs::File::create(folder.path().join(name)).unwrap();
        Self { child: command.stdout(file("out")).stderr(file("err")).spawn().unwrap(), folder }
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn out(&self) -> String {
        std::fs::read_to_string(self.path("out")).unwrap()
    }

    pub fn err(&self) -> String {
        std::fs::read_to_string(self.path("err")).unwrap()
    }

    /// Waits for a whole line that holds `part`, on either output.
    pub async fn line_with(&mut self, part: &str) -> String {
        eventually(&format!("{part:?} is printed"), async || {
            let ended = self.child.try_wait().unwrap();
            let printed = self.out() + &self.err();
            let line = printed.split_inclusive('\n').find(|line| line.contains(part) && line.ends_with('\n'));
            assert!(line.is_some() || ended.is_none(), "it ended without {part:?}:\n{printed}");
            line.map(|line| line.trim_end().to_owned())
        })
        .await
    }

    /// The URL at the end of its greeting.
    pub async fn url(&mut self) -> String {
        self.line_with(" on http://").await.rsplit(' ').next().unwrap().to_owned()
    }

    pub fn signal(&self, signal: Signal) {
        nix::sys::signal::kill(Pid::from_raw(self.child.id().unwrap().try_into().unwrap()), signal).unwrap();
    }

    pub async fn ended(&mut self) -> Ran {
        let status = tokio::time::timeout(PATIENCE, self.child.wait()).await.expect("it ends").unwrap();
        Ran { code: status.code(), out: self.out(), err: self.err() }
    }

    pub async fn stop(&mut self) -> Ran {
        self.signal(Signal::SIGTERM);
        let ran = self.ended().await;
        assert_eq!(ran.code, Some(0), "{ran:?}");
        ran
    }
}

pub fn json_lines(text: &str) -> Vec<Value> {
    text.lines().map(|line| serde_json::from_str(line).unwrap_or_else(|_| panic!("not JSON: {line}"))).collect()
}

/// The text as Windows programs save it.
pub fn saved_on_windows(text: &str) -> [Vec<u8>; 3] {
    let text = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let utf16 = |unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect();
    [utf16(u16::to_le_bytes), utf16(u16::to_be_bytes), text.clone().into_bytes()]
}
