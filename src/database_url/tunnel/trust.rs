//! The TLS configuration that trusts a URL's own root alone.

use std::sync::Arc;

use anyhow::{Context, Result, anyhow, bail};
use rustls::{
    CertificateError, ClientConfig, DigitallySignedStruct, Error, RootCertStore, SignatureScheme,
    client::{
        WebPkiServerVerifier,
        danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier},
    },
    pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime, pem::PemObject},
};

use crate::{
    database_url::tls::{Mode, Pem, Tls},
    outbound::tls_provider,
};

pub fn client_config(tls: &Tls) -> Result<ClientConfig> {
    let mut roots = RootCertStore::empty();
    if let Some(root) = &tls.root {
        for certificate in certificates(root)? {
            roots.add(certificate).with_context(|| format!("{} cannot be used", root.name))?;
        }
    }
    let provider = Arc::new(tls_provider());
    let verifier = WebPkiServerVerifier::builder_with_provider(Arc::new(roots), provider.clone()).build()?;
    let builder = ClientConfig::builder_with_provider(provider).with_safe_default_protocol_versions()?;
    let builder = match tls.mode {
        Mode::VerifyCa => builder.dangerous().with_custom_certificate_verifier(Arc::new(AnyName(verifier))),
        _ => builder.with_webpki_verifier(verifier),
    };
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

/// Checks all but the name, which the inner verifier leaves for last.
#[derive(Debug)]
struct AnyName(Arc<WebPkiServerVerifier>);

impl ServerCertVerifier for AnyName {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        use CertificateError::{NotValidForName, NotValidForNameContext};
        match self.0.verify_server_cert(certificate, intermediates, name, ocsp, now) {
            Err(Error::InvalidCertificate(NotValidForName | NotValidForNameContext { .. })) => {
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
        self.0.verify_tls12_signature(message, certificate, signature)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.0.verify_tls13_signature(message, certificate, signature)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.0.supported_verify_schemes()
    }
}
