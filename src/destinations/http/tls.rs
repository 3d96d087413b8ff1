//! TLS settings: the system's roots, and an endpoint's own CA and client certificate.

use std::sync::{Arc, LazyLock};

use rustls::{
    ClientConfig, RootCertStore,
    client::Resumption,
    pki_types::{CertificateDer, Der, PrivateKeyDer, TrustAnchor, pem::PemObject},
};

use crate::{
    error::{Error, Result},
    fair::cache::{self, Size, SizedCache},
    model::endpoint::Tls,
};

const CACHE_BYTES: usize = 16 << 20;
/// Of a configuration's list of the system's roots, and its sessions.
const CONFIG_BYTES: usize = 48 << 10;
/// An endpoint's own settings serve a receiver and perhaps its token server.
const SESSIONS_OF_AN_ENDPOINT: usize = 32;

static SYSTEM_ROOTS: LazyLock<RootCertStore> = LazyLock::new(|| {
    let found = rustls_native_certs::load_native_certs();
    for error in found.errors {
        tracing::warn!(%error, "cannot read some of the system's root certificates");
    }
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(found.certs);
    if roots.is_empty() {
        tracing::warn!("no root certificates found: HTTPS needs the ca-certificates package, or an endpoint's tls.ca");
    }
    roots
});

pub struct TlsConfigs {
    usual: Arc<ClientConfig>,
    own: SizedCache<Arc<Tls>, OwnConfig>,
}

#[derive(Clone)]
struct OwnConfig {
    config: Arc<ClientConfig>,
    pem_bytes: usize,
}

impl Size for OwnConfig {
    /// The key of the cache holds the text, and the configuration what it decodes to.
    fn bytes(&self) -> usize {
        CONFIG_BYTES + 2 * self.pem_bytes
    }
}

impl TlsConfigs {
    pub fn new() -> Result<Self> {
        Ok(Self { usual: Arc::new(build(&Tls::default())?), own: cache::sized(CACHE_BYTES) })
    }

    pub fn config(&self, tls: Option<&Arc<Tls>>) -> Result<Arc<ClientConfig>> {
        let Some(tls) = tls else { return Ok(self.usual.clone()) };
        if let Some(own) = self.own.get(tls) {
            return Ok(own.config);
        }
        let mut config = build(tls)?;
        config.resumption = Resumption::in_memory_sessions(SESSIONS_OF_AN_ENDPOINT);
        let config = Arc::new(config);
        let pem_bytes =
            [&tls.ca, &tls.client_certificate, &tls.client_key].into_iter().flatten().map(String::len).sum();
        self.own.insert(tls.clone(), OwnConfig { config: config.clone(), pem_bytes });
        Ok(config)
    }
}

#[expect(deprecated, reason = "ring lacks post-quantum key exchange, but every TLS client here is built on it")]
pub fn provider() -> rustls::crypto::CryptoProvider {
    rustls::crypto::ring::default_provider()
}

/// For the libraries that use the process's default.
pub fn install_tls_provider() {
    // An error means that there is one already, perhaps an embedding program's choice.
    provider().install_default().ok();
}

fn build(tls: &Tls) -> Result<ClientConfig> {
    let mut roots: RootCertStore = SYSTEM_ROOTS.roots.iter().map(borrowed).collect();
    if let Some(pem) = &tls.ca {
        for certificate in certificates("tls.ca", pem)? {
            roots.add(certificate).map_err(|error| Error::invalid(format!("tls.ca: cannot be used: {error}")))?;
        }
    }
    let builder = ClientConfig::builder_with_provider(Arc::new(provider()))
        .with_safe_default_protocol_versions()
        .map_err(Error::internal)?
        .with_root_certificates(roots);
    let mut config = match (&tls.client_certificate, &tls.client_key) {
        (Some(chain), Some(key)) => {
            let chain = certificates("tls.clientCertificate", chain)?;
            // The parser's own error may quote the key.
            let key = PrivateKeyDer::from_pem_slice(key.as_bytes())
                .map_err(|_| Error::invalid("tls.clientKey: holds no unencrypted private key in PEM form"))?;
            builder.with_client_auth_cert(chain, key).map_err(|error| {
                Error::invalid(format!("tls.clientKey: cannot be used with tls.clientCertificate: {error}"))
            })?
        }
        _ => builder.with_no_client_auth(),
    };
    config.alpn_protocols = vec![b"http/1.1".to_vec()];
    Ok(config)
}

/// Shares the root's bytes between all configurations.
fn borrowed(root: &'static TrustAnchor<'static>) -> TrustAnchor<'static> {
    TrustAnchor {
        subject: Der::from_slice(&root.subject),
        subject_public_key_info: Der::from_slice(&root.subject_public_key_info),
        name_constraints: root.name_constraints.as_deref().map(Der::from_slice),
    }
}

fn certificates(field: &str, pem: &str) -> Result<Vec<CertificateDer<'static>>> {
    let certificates = CertificateDer::pem_slice_iter(pem.as_bytes()).collect::<Result<Vec<_>, _>>();
    certificates
        .ok()
        .filter(|certificates| !certificates.is_empty())
        .ok_or_else(|| Error::invalid(format!("{field}: must be one or more certificates in PEM form")))
}
