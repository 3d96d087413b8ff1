//! HTTPS: the system's roots, an own CA, and client certificates.

use std::sync::Arc;

use rcgen::{BasicConstraints, Certificate, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};
use rustls::{RootCertStore, ServerConfig, pki_types::PrivateKeyDer, server::WebPkiClientVerifier};
use serde_json::json;
use sha2::{Digest, Sha256};
use tokio_rustls::TlsAcceptor;

use super::{
    Hook, http2,
    mocks::{RawServer, Wire},
};
use crate::support::{Node, Receiver, install_tls_provider};

pub struct Authority(CertifiedIssuer<'static, KeyPair>);

impl Authority {
    pub fn new() -> Self {
        let mut params = CertificateParams::default();
        params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        params.distinguished_name.push(DnType::CommonName, uuid::Uuid::new_v4().to_string());
        Self(CertifiedIssuer::self_signed(params, KeyPair::generate().unwrap()).unwrap())
    }

    pub fn pem(&self) -> String {
        self.0.pem()
    }

    fn issue(&self, name: &str) -> (Certificate, KeyPair) {
        let key = KeyPair::generate().unwrap();
        (CertificateParams::new([name.to_owned()]).unwrap().signed_by(&key, &self.0).unwrap(), key)
    }

    /// With `clients`, it demands a certificate of theirs.
    #[expect(deprecated, reason = "these builders take the provider that is installed here")]
    pub fn acceptor(&self, name: &str, clients: Option<&Self>, protocols: &[&str]) -> TlsAcceptor {
        install_tls_provider();
        let verifier = clients.map_or_else(WebPkiClientVerifier::no_client_auth, |clients| {
            let mut roots = RootCertStore::empty();
            roots.add(clients.0.der().clone()).unwrap();
            WebPkiClientVerifier::builder(roots.into()).build().unwrap()
        });
        let (certificate, key) = self.issue(name);
        let config = ServerConfig::builder()
            .with_client_cert_verifier(verifier)
            .with_single_cert(vec![certificate.der().clone()], PrivateKeyDer::Pkcs8(key.serialize_der().into()));
        let mut config = config.unwrap();
        config.alpn_protocols = protocols.iter().map(|protocol| protocol.as_bytes().into()).collect();
        Arc::new(config).into()
    }

    /// Answers each request with the digest of its body.
    pub async fn receiver(&self, name: &str, clients: Option<&Self>) -> RawServer {
        let acceptor = self.acceptor(name, clients, &[]);
        RawServer::start(move |stream| {
            let handshake = acceptor.accept(stream).into_fallible();
            async move {
                let mut wire = match handshake.await {
                    Ok(stream) => Wire::new(stream),
                    // Closing with the request unread would reset the connection before the alert is seen.
                    Err((_, mut stream)) => {
                        return tokio::io::copy(&mut stream, &mut tokio::io::sink()).await.map(drop);
                    }
                };
                loop {
                    let answer = digest(&wire.request().await?.1);
                    wire.write(&format!("HTTP/1.1 200 OK\r\nContent-Length: {}\r\n\r\n{answer}", answer.len())).await?;
                }
            }
        })
        .await
    }
}

fn digest(bytes: &[u8]) -> String {
    format!("{:02x?}", &Sha256::digest(bytes)[..])
}

fn url_of(receiver: &RawServer) -> String {
    format!("https://{}/hook", receiver.address)
}

#[tokio::test]
async fn the_systems_roots_are_trusted_and_large_payloads_arrive_whole() {
    let authority = Authority::new();
    let roots = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&roots, authority.pem()).unwrap();
    let node = Node::builder().env("SSL_CERT_FILE", roots.path().to_str().unwrap()).start().await;
    let (tenant, receiver) = (node.tenant("acme").await, authority.receiver("127.0.0.1", None).await);

    let hook = Hook::at(&tenant, url_of(&receiver)).await;
    let large = json!((0..140_000).collect::<Vec<u32>>()).to_string();
    for payload in ["{}", &large, "[]"] {
        assert_eq!(hook.deliver(payload).await["attempts"][0]["response"], digest(payload.as_bytes()));
    }
    assert_eq!(receiver.accepted(), 1);
    Hook::new(&tenant, json!({"url": url_of(&receiver), "tls": {"ca": Authority::new().pem()}})).await.succeeds().await;
}

#[tokio::test]
async fn an_own_ca_serves_its_endpoint_alone_and_names_are_still_checked() {
    let (node, authority) = (Node::start().await, Authority::new());
    let (tenant, receiver) = (node.tenant("acme").await, authority.receiver("127.0.0.1", None).await);
    let trusting = |receiver| json!({"url": url_of(receiver), "tls": {"ca": authority.pem()}});

    Hook::new(&tenant, trusting(&receiver)).await.succeeds().await;
    Hook::at(&tenant, url_of(&receiver))
        .await
        .fails("the TLS handshake failed: certificate verify failed: unable to get local issuer")
        .await;
    let misnamed = authority.receiver("other.test", None).await;
    Hook::new(&tenant, trusting(&misnamed)).await.fails("IP address mismatch").await;
}

#[tokio::test]
async fn a_receiver_that_demands_a_client_certificate_gets_the_endpoints() {
    let (node, servers, clients) = (Node::start().await, Authority::new(), Authority::new());
    let (tenant, receiver) = (node.tenant("acme").await, servers.receiver("127.0.0.1", Some(&clients)).await);
    let identity = |authority: &Authority| {
        let (certificate, key) = authority.issue("pushcart.test");
        json!({"ca": servers.pem(), "clientCertificate": certificate.pem(), "clientKey": key.serialize_pem()})
    };

    let hook = Hook::new(&tenant, json!({"url": url_of(&receiver), "tls": identity(&clients)})).await;
    hook.succeeds().await;
    let read = tenant.get(&hook.path).await.expect(200);
    assert!(!read.to_string().contains("PRIVATE KEY"));
    tenant.patch(&hook.path, read).await.expect(200);
    hook.succeeds().await;

    // Neither may ride on the connection, or resume the session, that the first has opened.
    let without = Hook::new(&tenant, json!({"url": url_of(&receiver), "tls": {"ca": servers.pem()}})).await;
    without.fails("alert certificate required").await;
    tenant.patch(&hook.path, json!({"tls": identity(&servers)})).await.expect(200);
    hook.fails("alert unknown ca").await;
}

#[tokio::test]
async fn material_that_does_not_load_is_refused_when_written() {
    let (node, authority) = (Node::start().await, Authority::new());
    let (tenant, receiver) = (node.tenant("acme").await, authority.receiver("127.0.0.1", None).await);
    let ((certificate, key), (_, other_key)) = (authority.issue("a.test"), authority.issue("b.test"));
    let (certificate, key) = (certificate.pem(), key.serialize_pem());

    for (tls, cause) in [
        (json!({"ca": "not PEM"}), "tls.ca"),
        (json!({"ca": "-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----"}), "tls.ca"),
        (json!({"clientCertificate": certificate}), "tls.clientKey: is needed"),
        (json!({"clientCertificate": certificate, "clientKey": "not PEM"}), "tls.clientKey"),
        (json!({"clientCertificate": certificate, "clientKey": other_key.serialize_pem()}), "tls.clientKey: cannot"),
        (json!({"clientCertificate": format!("{certificate}{key}"), "clientKey": key}), "holds a private key"),
    ] {
        tenant.post("endpoints", json!({"url": url_of(&receiver), "tls": tls})).await.refused(400, cause);
    }
}

#[tokio::test]
async fn a_response_may_end_with_the_connection_and_no_close_notify() {
    let (node, authority, receiver) = (Node::start().await, Authority::new(), Receiver::ok().await);
    let tokens = http2::receiver(&authority, "127.0.0.1", &[], |_, stream| async {
        let mut wire = Wire::new(stream);
        wire.request().await?;
        wire.write("HTTP/1.0 200 OK\r\n\r\n{\"access_token\":\"abc\"}").await
    });
    let tokens = tokens.await;
    let auth = json!({"type": "oauth2", "tokenUrl": url_of(&tokens), "clientId": "id", "clientSecret": "secret"});
    let settings = json!({"url": receiver.url(), "auth": auth, "tls": {"ca": authority.pem()}});
    Hook::new(&node.tenant("acme").await, settings).await.succeeds().await;
    assert_eq!(receiver.pushes()[0].header("authorization"), "Bearer abc");
}
