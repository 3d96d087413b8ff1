use std::{
    os::unix::process::CommandExt,
    path::{Path, PathBuf},
    process::{Child, Command, Stdio},
};

use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};

use crate::support::until;

/// The first of these that exists, else the bare name.
pub fn program(name: &str, folders: &[&str]) -> PathBuf {
    folders.iter().map(|folder| Path::new(folder).join(name)).find(|path| path.exists()).unwrap_or_else(|| name.into())
}

/// A server in a process group of its own, which is killed when this is dropped or the tests end in any way.
pub struct Process {
    shell: Child,
    log: PathBuf,
}

impl Process {
    pub async fn start(server: &Command, folder: &Path, port: u16) -> Self {
        let log = folder.join(format!("{port}.log"));
        let output = std::fs::File::create(&log).unwrap();
        let shell = Command::new("sh")
            .args(["-c", r#"{ "$@"; kill -9 0; } </dev/null & read -r _; kill -9 0"#, "sh"])
            .arg(server.get_program())
            .args(server.get_args())
            .envs(server.get_envs().map(|(name, value)| (name, value.unwrap())))
            .current_dir(folder)
            .process_group(0)
            .stdin(Stdio::piped())
            .stdout(output.try_clone().unwrap())
            .stderr(output)
            .spawn()
            .unwrap();
        let mut process = Self { shell, log };
        until(&format!("{:?} listens", server.get_program()), async || {
            assert!(process.shell.try_wait().unwrap().is_none(), "{server:?} ended; is it there? Run scripts/setup");
            listens(port).await
        })
        .await;
        process
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.shell.wait().unwrap();
        if std::thread::panicking() {
            let log = std::fs::read_to_string(&self.log).unwrap_or_default();
            let lines: Vec<_> = log.lines().collect();
            eprintln!("{} ends:\n{}", self.log.display(), lines[lines.len().saturating_sub(10)..].join("\n"));
        }
    }
}

/// Starts a shell that cleans up once its input closes, which happens however the tests end.
pub fn spawn_janitor(shell: &mut Command) -> Child {
    shell.process_group(0).stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap()
}

async fn listens(port: u16) -> bool {
    tokio::net::TcpStream::connect(("127.0.0.1", port)).await.is_ok()
}

pub async fn kill(process: &mut Option<Process>, port: u16) {
    *process = None;
    until("the server is gone", async || !listens(port).await).await;
}

/// Writes `ca.pem`, and `cert.pem` and `key.pem` for 127.0.0.1. Gives the keys by which a source uses all three.
pub fn write_certificates(folder: &Path) -> String {
    let mut authority = CertificateParams::default();
    authority.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    authority.distinguished_name.push(DnType::CommonName, "Test CA");
    let authority = CertifiedIssuer::self_signed(authority, KeyPair::generate().unwrap()).unwrap();
    let key = KeyPair::generate().unwrap();
    let certificate = CertificateParams::new(["127.0.0.1".into()]).unwrap().signed_by(&key, &authority).unwrap();
    let files = [("ca", authority.pem()), ("cert", certificate.pem()), ("key", key.serialize_pem())];
    let keys = files.map(|(name, pem)| {
        let path = folder.join(format!("{name}.pem"));
        std::fs::write(&path, pem).unwrap();
        format!("{name}_file = '{}'\n", path.display())
    });
    keys.concat()
}

/// The `tls` of an endpoint that uses all that [`write_certificates`] wrote.
pub fn tls_member(folder: &Path) -> serde_json::Value {
    let read = |name: &str| std::fs::read_to_string(folder.join(name)).unwrap();
    serde_json::json!({"ca": read("ca.pem"), "clientCertificate": read("cert.pem"), "clientKey": read("key.pem")})
}
