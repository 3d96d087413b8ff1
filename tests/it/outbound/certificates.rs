//! Pushcart reaches the receivers that `curl --cacert` reaches, and refuses those that it refuses.

use std::{
    ffi::c_int,
    io::{self, Read, Write},
    net::TcpStream,
    path::PathBuf,
    time::{Duration, Instant},
};

use openssl::ssl::{Ssl, SslContext, SslFiletype, SslMethod, SslMode, SslOptions, SslRef, SslVerifyMode, SslVersion};
use serde_json::json;
use tokio::process::Command;

use super::{
    Hook,
    mocks::{RawServer, StubResolver},
};
use crate::support::{Node, PATIENCE};

unsafe extern "C" {
    fn SSL_renegotiate(ssl: *mut openssl_sys::SSL) -> c_int;
    fn SSL_verify_client_post_handshake(ssl: *mut openssl_sys::SSL) -> c_int;
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Server {
    Usual,
    /// TLS 1.2 with this cipher alone.
    Cipher(&'static str),
    /// These three demand the client certificate of this name: at once, or once they have seen the request.
    Mutual(&'static str),
    Renegotiates(&'static str),
    AsksAfterHandshake(&'static str),
}
use Server::*;

/// The receiver's certificate, the one given as `tls.ca`, the URL's host, the server, and why it is refused.
const CASES: &[(&str, &str, &str, Server, Option<&str>)] = &[
    ("plain", "plain", "hooks.test", Usual, None),
    ("address", "address", "127.0.0.1", Usual, None),
    ("v1", "root", "hooks.test", Usual, None),
    ("leaf", "leaf", "hooks.test", Usual, None),
    ("leaf", "root", "hooks.test.", Usual, None),
    ("chain", "root", "hooks.test", Usual, None),
    ("chain", "intermediate", "hooks.test", Usual, None),
    ("deep", "intermediate", "hooks.test", Usual, None),
    ("wildcard", "root", "my_team.hooks.test", Usual, None),
    ("p521", "root", "hooks.test", Usual, None),
    ("rsa", "root", "hooks.test", Cipher("ECDHE-RSA-AES128-SHA"), None),
    ("rsa", "root", "hooks.test", Cipher("AES256-GCM-SHA384"), None),
    ("leaf", "root", "hooks.test", Mutual("pkcs1"), None),
    ("leaf", "root", "hooks.test", Mutual("sec1"), None),
    ("leaf", "root", "hooks.test", Mutual("chain"), None),
    ("leaf", "root", "hooks.test", Renegotiates("v1"), None),
    ("leaf", "root", "hooks.test", AsksAfterHandshake("leaf"), None),
    ("leaf", "root", "other.test", Usual, Some("hostname mismatch")),
    ("plain", "plain", "other.test", Usual, Some("hostname mismatch")),
    ("wildcard", "root", "hooks.test", Usual, Some("hostname mismatch")),
    ("wildcard", "root", "a.b.hooks.test", Usual, Some("hostname mismatch")),
    ("other-address", "other-address", "127.0.0.1", Usual, Some("IP address mismatch")),
    ("overruled", "overruled", "127.0.0.1", Usual, Some("IP address mismatch")),
    ("expired", "root", "hooks.test", Usual, Some("certificate has expired")),
    ("expired", "expired", "hooks.test", Usual, Some("certificate has expired")),
    ("expired-address", "root", "127.0.0.1", Usual, Some("certificate has expired")),
    ("leaf", "stranger", "hooks.test", Usual, Some("unable to get local issuer certificate")),
    ("deep", "root", "hooks.test", Usual, Some("unable to get local issuer certificate")),
    ("address", "root", "127.0.0.1", Usual, Some("signed certificate")),
    ("bad-chain", "root", "hooks.test", Usual, Some("invalid CA certificate")),
];

struct Files(tempfile::TempDir);

impl Files {
    async fn make() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let made = Command::new("sh").args(["-c", include_str!("certificates.sh")]).current_dir(&folder).output().await;
        assert!(made.as_ref().unwrap().status.success(), "{made:?}");
        Self(folder)
    }

    fn path(&self, name: &str, extension: &str) -> PathBuf {
        self.0.path().join(name).with_extension(extension)
    }

    fn text(&self, name: &str, extension: &str) -> String {
        std::fs::read_to_string(self.path(name, extension)).unwrap()
    }

    async fn receiver(&self, certificate: &str, server: Server) -> RawServer {
        let mut context = SslContext::builder(SslMethod::tls_server()).unwrap();
        context.set_certificate_chain_file(self.path(certificate, "pem")).unwrap();
        context.set_private_key_file(self.path(certificate, "key"), SslFiletype::PEM).unwrap();
        context.set_ca_file(self.path("root", "pem")).unwrap();
        context.set_mode(SslMode::NO_AUTO_CHAIN);
        context.set_options(SslOptions::NO_SESSION_RESUMPTION_ON_RENEGOTIATION);
        context.set_session_id_context(b"receiver").unwrap();
        if matches!(server, Cipher(_) | Renegotiates(_)) {
            context.set_max_proto_version(Some(SslVersion::TLS1_2)).unwrap();
        }
        match server {
            Cipher(cipher) => context.set_cipher_list(cipher).unwrap(),
            Mutual(_) => context.set_verify(SslVerifyMode::PEER | SslVerifyMode::FAIL_IF_NO_PEER_CERT),
            _ => {}
        }
        let context = context.build();
        RawServer::start(move |stream| {
            let ssl = Ssl::new(&context).unwrap();
            async move {
                let stream = stream.into_std()?;
                tokio::task::spawn_blocking(move || serve(ssl, stream, server)).await?
            }
        })
        .await
    }
}

/// Answers one request, whose body is `{}`.
fn serve(ssl: Ssl, stream: TcpStream, server: Server) -> io::Result<()> {
    stream.set_nonblocking(false)?;
    stream.set_read_timeout(Some(PATIENCE))?;
    let mut stream = ssl.accept(stream).map_err(io::Error::other)?;
    let (mut request, mut byte) = (Vec::new(), [0]);
    while !request.ends_with(b"\r\n\r\n{}") {
        stream.read_exact(&mut byte)?;
        request.extend(byte);
    }
    if matches!(server, Renegotiates(_) | AsksAfterHandshake(_)) {
        let raw = std::ptr::from_ref::<SslRef>(stream.ssl()).cast_mut().cast::<openssl_sys::SSL>();
        // SAFETY: an `SslRef` is the `SSL` itself, and this thread alone uses it.
        let asked = unsafe {
            openssl_sys::SSL_set_verify(raw, openssl_sys::SSL_VERIFY_PEER, None);
            match server {
                Renegotiates(_) => SSL_renegotiate(raw),
                _ => SSL_verify_client_post_handshake(raw),
            }
        };
        assert_eq!(asked, 1);
        stream.do_handshake().map_err(io::Error::other)?;
        // Reading drives the handshake, and then finds nothing.
        stream.get_ref().set_read_timeout(Some(Duration::from_millis(20)))?;
        let began = Instant::now();
        while stream.ssl().peer_certificate().is_none() || !stream.ssl().is_init_finished() {
            if began.elapsed() > PATIENCE
                || !stream.read(&mut byte).is_err_and(|e| e.kind() == io::ErrorKind::WouldBlock)
            {
                return Err(io::Error::other("no certificate came"));
            }
        }
    }
    stream.write_all(b"HTTP/1.1 200 OK\r\nContent-Length: 0\r\nConnection: close\r\n\r\n")
}

#[tokio::test]
async fn the_verdict_on_each_receiver_is_curls() {
    let (files, (node, resolver)) = tokio::join!(Files::make(), StubResolver::embedded_in(Node::builder()));
    let tenant = node.tenant("acme").await;
    resolver.point("", &["127.0.0.1"]);

    for case @ &(certificate, ca, host, server, refusal) in CASES {
        println!("{case:?}");
        let receiver = files.receiver(certificate, server).await;
        let url = format!("https://{host}:{}/hook", receiver.address.port());
        let mut tls = json!({"ca": files.text(ca, "pem")});
        let mut curl = Command::new("curl");
        curl.args(["-q", "-fsS", "-m", "60", "--noproxy", "*", "--connect-to", "::127.0.0.1:", "-d", "{}", &url]);
        curl.arg("--cacert").arg(files.path(ca, "pem"));
        if let Mutual(client) | Renegotiates(client) | AsksAfterHandshake(client) = server {
            curl.arg("--cert").arg(files.path(client, "pem")).arg("--key").arg(files.path(client, "key"));
            tls["clientCertificate"] = files.text(client, "pem").into();
            tls["clientKey"] = files.text(client, "key").into();
        }

        let by_curl = curl.output().await.unwrap();
        const CERTIFICATE_REFUSED: i32 = 60;
        assert_eq!(by_curl.status.code(), Some(refusal.map_or(0, |_| CERTIFICATE_REFUSED)), "{by_curl:?}");
        let hook = Hook::new(&tenant, json!({"url": url, "tls": tls})).await;
        match refusal {
            None => drop(hook.succeeds().await),
            Some(cause) => drop(hook.fails(cause).await),
        }
    }

    for (key, cause) in [("encrypted", "holds no unencrypted private key"), ("huge", "larger than the limit of 4096")] {
        let tls = json!({"clientCertificate": files.text("leaf", "pem"), "clientKey": files.text(key, "key")});
        let settings = json!({"url": "https://hooks.test/", "tls": tls});
        tenant.post("endpoints", settings).await.refused(400, &format!("tls.clientKey: {cause}"));
    }
}
