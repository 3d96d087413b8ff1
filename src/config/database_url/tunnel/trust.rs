//! The TLS configuration that trusts a URL's own root alone.

use std::sync::Arc;

use anyhow::{Context, Result, anyhow, bail};
use rustls::{
    CertificateError, ClientConfig, DigitallySignedStruct, Error, RootCertStore, SignatureScheme,
    client::{
        WebPkiServerVerifier,
        danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier},
        verify_server_name,
    },
    pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime, pem::PemObject},
    server::ParsedCertificate,
};
use x509_cert::{Certificate, der::Decode};

use crate::{
    config::database_url::tls::{Mode, Pem, Tls},
    destinations::http::tls_provider,
};

pub fn client_config(tls: &Tls) -> Result<ClientConfig> {
    let (mut store, mut roots) = (RootCertStore::empty(), Vec::new());
    if let Some(root) = &tls.root {
        roots = certificates(root)?;
        for certificate in &roots {
            store.add(certificate.clone()).with_context(|| format!("{} cannot be used", root.name))?;
        }
    }
    let provider = Arc::new(tls_provider());
    let chains = WebPkiServerVerifier::builder_with_provider(Arc::new(store), provider.clone()).build()?;
    let verifier = OwnRoots { chains, roots, checks_name: tls.mode != Mode::VerifyCa };
    let builder = ClientConfig::builder_with_provider(provider).with_safe_default_protocol_versions()?;
    let builder = builder.dangerous().with_custom_certificate_verifier(Arc::new(verifier));
    match (&tls.certificate, &tls.key) {
        (Some(certificate), Some(key)) => {
            // The parser's own error may quote the key.
            let secret = PrivateKeyDer::from_pem_slice(&key.read()?)
                .map_err(|_| anyhow!("{} holds no unencrypted private key in PEM form", key.name))?;
            builder
                .with_client_auth_cert(certificates(certificate)?, secret)
                .with_context(|| format!("{} cannot be used with {}", key.name, certificate.name))
        }
        (None, None) => Ok(builder.with_no_client_auth()),
        _ => bail!("give sslcert and sslkey together"),
    }
}

fn certificates(pem: &Pem) -> Result<Vec<CertificateDer<'static>>> {
    let found = CertificateDer::pem_slice_iter(&pem.read()?).collect::<Result<Vec<_>, _>>();
    found.ok().filter(|all| !all.is_empty()).with_context(|| format!("{} holds no certificate in PEM form", pem.name))
}

/// Takes a certificate that one of the roots has issued, or that is one of them.
#[derive(Debug)]
struct OwnRoots {
    chains: Arc<WebPkiServerVerifier>,
    roots: Vec<CertificateDer<'static>>,
    checks_name: bool,
}

/// `openssl req -x509` marks its certificate as a CA's, and no chain may begin with one of those. The handshake's
/// signature still proves that the server has the key.
fn verify_root(root: &CertificateDer<'_>, name: &ServerName<'_>, now: UnixTime) -> Result<ServerCertVerified, Error> {
    let validity = Certificate::from_der(root).map_err(|_| CertificateError::BadEncoding)?.tbs_certificate.validity;
    let [not_before, not_after] =
        [validity.not_before, validity.not_after].map(|time| UnixTime::since_unix_epoch(time.to_unix_duration()));
    if now < not_before {
        return Err(CertificateError::NotValidYetContext { time: now, not_before }.into());
    }
    if now > not_after {
        return Err(CertificateError::ExpiredContext { time: now, not_after }.into());
    }
    verify_server_name(&ParsedCertificate::try_from(root)?, name)?;
    Ok(ServerCertVerified::assertion())
}

impl ServerCertVerifier for OwnRoots {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        use CertificateError::{NotValidForName, NotValidForNameContext};
        let verdict = match self.chains.verify_server_cert(certificate, intermediates, name, ocsp, now) {
            Err(_) if self.roots.iter().any(|root| root[..] == certificate[..]) => verify_root(certificate, name, now),
            verdict => verdict,
        };
        match verdict {
            // Both ways leave the name for last.
            Err(Error::InvalidCertificate(NotValidForName | NotValidForNameContext { .. })) if !self.checks_name => {
                Ok(ServerCertVerified::assertion())
            }
            verdict => verdict,
        }
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.chains.verify_tls12_signature(message, certificate, signature)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.chains.verify_tls13_signature(message, certificate, signature)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.chains.supported_verify_schemes()
    }
}
