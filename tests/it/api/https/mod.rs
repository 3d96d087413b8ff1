//! The listener with `tls.cert_file` and `tls.key_file`.

mod certificates;
mod clients;
mod limits;

use std::{path::Path, pin::Pin};

use base64::{Engine, engine::general_purpose::STANDARD};
use bytes::Bytes;
use h2::client::{ResponseFuture, SendRequest};
use openssl::ssl::{Ssl, SslContext, SslMethod};
use tokio::{net::TcpStream, task::JoinHandle, time::timeout};
use tokio_openssl::SslStream;

use crate::support::process::write_certificates;
use crate::support::{ADMIN_PASSWORD, Node, NodeBuilder, PATIENCE};

fn with_files(certificate: &Path, key: &Path) -> NodeBuilder {
    Node::builder().settings(&format!("tls = {{ cert_file = {certificate:?}, key_file = {key:?} }}"))
}

fn with_files_in(folder: &Path) -> NodeBuilder {
    with_files(&folder.join("cert.pem"), &folder.join("key.pem"))
}

/// Holds `ca.pem`, and `cert.pem` and `key.pem` for 127.0.0.1.
fn new_files() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    write_certificates(folder.path());
    folder
}

async fn start() -> (Node, tempfile::TempDir) {
    let folder = new_files();
    (with_files_in(folder.path()).start().await, folder)
}

fn address(url: &str) -> &str {
    url.strip_prefix("https://").unwrap()
}

async fn handshake(url: &str, protocol: &str) -> SslStream<TcpStream> {
    let mut context = SslContext::builder(SslMethod::tls_client()).unwrap();
    context.set_alpn_protos(&[&[protocol.len() as u8], protocol.as_bytes()].concat()).unwrap();
    let socket = TcpStream::connect(address(url)).await.unwrap();
    socket.set_nodelay(true).unwrap();
    let mut stream = SslStream::new(Ssl::new(&context.build()).unwrap(), socket).unwrap();
    Pin::new(&mut stream).connect().await.unwrap();
    assert_eq!(stream.ssl().selected_alpn_protocol(), Some(protocol.as_bytes()));
    stream
}

/// One HTTP/2 connection.
struct Http2 {
    url: String,
    sender: SendRequest<Bytes>,
    connection: JoinHandle<Result<(), h2::Error>>,
}

impl Http2 {
    async fn connect(url: &str) -> Self {
        let (sender, connection) = h2::client::handshake(handshake(url, "h2").await).await.unwrap();
        Self { url: url.into(), sender, connection: tokio::spawn(connection) }
    }

    /// Sends the head, and leaves the body open.
    async fn open(
        &self,
        method: &str,
        path: &str,
        headers: &[(&str, &str)],
    ) -> (ResponseFuture, h2::SendStream<Bytes>) {
        let request = hyper::Request::builder().method(method).uri(format!("{}{path}", self.url));
        let request = headers.iter().fold(request, |request, (name, value)| request.header(*name, *value));
        self.sender.clone().ready().await.unwrap().send_request(request.body(()).unwrap(), false).unwrap()
    }

    async fn send(&self, method: &str, path: &str, headers: &[(&str, &str)], body: &str) -> ResponseFuture {
        let (response, mut stream) = self.open(method, path, headers).await;
        // The server may have responded and closed the stream already.
        stream.send_data(body.to_owned().into(), true).ok();
        response
    }

    async fn assert_alive(&self) {
        assert_eq!(status(self.send("GET", "/healthz", &[], "").await).await, 200);
    }

    async fn until_closed(&mut self) {
        // With or without an error.
        timeout(PATIENCE, &mut self.connection).await.expect("the server closes the connection").unwrap().ok();
    }
}

async fn status(response: ResponseFuture) -> u16 {
    timeout(PATIENCE, response).await.unwrap().unwrap().status().as_u16()
}

fn as_admin() -> String {
    format!("Basic {}", STANDARD.encode(format!("admin:{ADMIN_PASSWORD}")))
}
