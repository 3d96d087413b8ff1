//! TLS settings: the system's roots, and an endpoint's own CA and client certificate.

use std::pin::Pin;
use std::sync::{Arc, LazyLock};

use openssl::error::ErrorStack;
use openssl::pkey::{PKey, Private};
use openssl::ssl::{Ssl, SslContext, SslMethod, SslMode, SslOptions, SslVerifyMode, SslVersion};
use openssl::x509::verify::{X509CheckFlags, X509VerifyFlags};
use openssl::x509::{X509, X509VerifyResult};
use tokio_openssl::SslStream;
use url::Host;

use super::Tunnel;
use super::failure::{Failure, reason};
use crate::config::pem;
use crate::fair::cache::{self, Size, SizedCache};
use crate::model::{Error, Result, attempt::Verdict, endpoint::Tls};

const CACHE_BYTES: usize = 16 << 20;
/// Of a context with its list of the system's roots, whose certificates all contexts share.
const CONTEXT_BYTES: usize = 48 << 10;
/// A handshake signs with the key on a thread that all tenants share.
const MAX_KEY_BITS: u32 = 4096;
/// Such a key takes 2,400. The size of its modulus says nothing of its other numbers.
const MAX_KEY_BYTES: usize = 3000;

static SYSTEM_ROOTS: LazyLock<Vec<X509>> = LazyLock::new(|| {
    let found = rustls_native_certs::load_native_certs();
    for error in found.errors {
        tracing::warn!(%error, "cannot read some of the system's root certificates");
    }
    let roots: Vec<_> = found.certs.iter().filter_map(|der| X509::from_der(der).ok()).collect();
    if roots.is_empty() {
        tracing::warn!("no root certificates found: HTTPS needs the ca-certificates package, or an endpoint's tls.ca");
    }
    roots
});

pub struct TlsContexts {
    usual: SslContext,
    own: SizedCache<Arc<Tls>, OwnContext>,
}

#[derive(Clone)]
struct OwnContext {
    context: SslContext,
    pem_bytes: usize,
}

impl Size for OwnContext {
    /// The key of the cache holds the text, and the context what it decodes to.
    fn bytes(&self) -> usize {
        CONTEXT_BYTES + 5 * self.pem_bytes
    }
}

impl TlsContexts {
    pub fn new() -> Result<Self> {
        Ok(Self { usual: build(&Tls::default())?, own: cache::sized(CACHE_BYTES) })
    }

    pub fn context(&self, tls: Option<&Arc<Tls>>) -> Result<SslContext> {
        let Some(tls) = tls else { return Ok(self.usual.clone()) };
        if cfg!(target_vendor = "apple") {
            return Err(Error::invalid("tls: is not supported on macOS"));
        }
        let own = self.own.get_or_insert_with(tls, || {
            let parts = [&tls.ca, &tls.client_certificate, &tls.client_key].into_iter().flatten();
            build(tls).map(|context| OwnContext { context, pem_bytes: parts.map(String::len).sum() })
        });
        Ok(own?.context)
    }

    /// For protocols other than HTTP. The certificate must name `host`.
    pub async fn handshake(
        &self,
        tls: Option<&Arc<Tls>>,
        host: &Host,
        tunnel: Tunnel,
    ) -> Result<SslStream<Tunnel>, Failure> {
        const FAILED: &str = "the TLS handshake failed";
        let context = self.context(tls).map_err(|error| Failure::new(Verdict::NotSent, error.detail))?;
        let stream = session(&context, host).and_then(|session| SslStream::new(session, tunnel));
        let mut stream = stream.map_err(|error| Failure::caused_by(FAILED, &error))?;
        let Err(error) = Pin::new(&mut stream).connect().await else { return Ok(stream) };
        Err(match stream.ssl().verify_result() {
            X509VerifyResult::OK => Failure::caused_by(FAILED, &error),
            refusal => Failure::new(Verdict::Unavailable, format!("{FAILED}: certificate verify failed: {refusal}")),
        })
    }
}

fn session(context: &SslContext, host: &Host) -> Result<Ssl, ErrorStack> {
    let mut session = Ssl::new(context)?;
    session.set_verify(SslVerifyMode::PEER);
    session.set_min_proto_version(Some(SslVersion::TLS1_2))?;
    session.param_mut().set_hostflags(X509CheckFlags::NO_PARTIAL_WILDCARDS);
    match host {
        Host::Domain(name) => {
            session.set_hostname(name.trim_end_matches('.'))?;
            session.param_mut().set_host(name.trim_end_matches('.'))?;
        }
        Host::Ipv4(ip) => session.param_mut().set_ip((*ip).into())?,
        Host::Ipv6(ip) => session.param_mut().set_ip((*ip).into())?,
    }
    Ok(session)
}

fn build(tls: &Tls) -> Result<SslContext> {
    let invalid = |what| move |error: ErrorStack| Error::invalid(format!("{what}: {}", reason(&error)));
    let mut context = SslContext::builder(SslMethod::tls_client()).map_err(Error::internal)?;
    // An HTTP connection has these from reqwest's connector instead.
    context.set_options(SslOptions::NO_RENEGOTIATION);
    context.set_mode(SslMode::ACCEPT_MOVING_WRITE_BUFFER | SslMode::ENABLE_PARTIAL_WRITE);
    let own_roots = tls.ca.as_ref().map(|pem| certificates("tls.ca", pem)).transpose()?;
    let store = context.cert_store_mut();
    // As in curl, a trusted certificate need not be a root: it may be an intermediate, or the receiver's own.
    store.set_flags(X509VerifyFlags::PARTIAL_CHAIN).map_err(Error::internal)?;
    for root in SYSTEM_ROOTS.iter().cloned().chain(own_roots.into_iter().flatten()) {
        store.add_cert(root).map_err(invalid("tls.ca: cannot be used"))?;
    }
    if let (Some(chain), Some(key)) = (&tls.client_certificate, &tls.client_key) {
        for (position, certificate) in certificates("tls.clientCertificate", chain)?.into_iter().enumerate() {
            if position == 0 {
                context.set_certificate(&certificate)
            } else {
                context.add_extra_chain_cert(certificate)
            }
            .map_err(invalid("tls.clientCertificate: cannot be used"))?;
        }
        let key = client_key(key)?;
        (context.set_private_key(&key).and_then(|()| context.check_private_key()))
            .map_err(invalid("tls.clientKey: cannot be used with tls.clientCertificate"))?;
    }
    Ok(context.build())
}

fn client_key(text: &str) -> Result<PKey<Private>> {
    let unreadable = || Error::invalid("tls.clientKey: holds no unencrypted private key in PEM form");
    let (key, bytes) = pem::private_key(text).ok_or_else(unreadable)?;
    if key.bits() > MAX_KEY_BITS || bytes > MAX_KEY_BYTES {
        return Err(Error::invalid(format!("tls.clientKey: larger than the limit of {MAX_KEY_BITS} bits")));
    }
    Ok(key)
}

fn certificates(field: &str, text: &str) -> Result<Vec<X509>> {
    pem::certificates(text)
        .ok_or_else(|| Error::invalid(format!("{field}: must be one or more certificates in PEM form")))
}
