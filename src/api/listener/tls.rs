//! The listener's side of TLS: the handshake, and taking renewed files.

use std::{pin::Pin, sync::Arc, time::Duration};

use openssl::ssl::Ssl;
use parking_lot::Mutex;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio_openssl::SslStream;

use super::certificate::{Certificate, PemFiles};
use crate::config::TlsSettings;
use crate::model::Result;

/// Reading the files sees every way of replacing them, on every file system, as change notifications do not.
const CHECK_INTERVAL: Duration = Duration::from_secs(1);

pub struct Tls {
    settings: TlsSettings,
    certificate: Mutex<Arc<Certificate>>,
}

impl Tls {
    pub async fn load(settings: &TlsSettings) -> anyhow::Result<Arc<Self>> {
        let certificate = Certificate::load(settings).await?;
        if let Some(problem) = certificate.validity_problem() {
            tracing::warn!("{problem}");
        }
        Ok(Arc::new(Self { settings: settings.clone(), certificate: Mutex::new(Arc::new(certificate)) }))
    }

    /// Gives new connections the certificate that is in the files, for as long as it runs.
    pub async fn keep_fresh(self: Arc<Self>) -> Result<()> {
        let (mut last_fault, mut logged) = (None, false);
        loop {
            tokio::time::sleep(CHECK_INTERVAL).await;
            let fault = self.renew().await.err().map(|error| format!("{error:#}"));
            // Only at the second sight, because a renewal may be between its two files.
            if fault != last_fault {
                (last_fault, logged) = (fault, false);
            } else if let (Some(error), false) = (fault, logged) {
                tracing::error!(error, "cannot take the new TLS files, so the old certificate stays in use");
                logged = true;
            }
        }
    }

    async fn renew(&self) -> anyhow::Result<()> {
        let files = PemFiles::read(&self.settings).await?;
        if self.certificate.lock().is_from(&files) {
            return Ok(());
        }
        let renewed = files.parse().await?;
        tracing::info!(expires = renewed.expiry(), "took a new TLS certificate");
        if let Some(problem) = renewed.validity_problem() {
            tracing::warn!("{problem}");
        }
        *self.certificate.lock() = Arc::new(renewed);
        Ok(())
    }

    pub(super) async fn accept<S: AsyncRead + AsyncWrite + Unpin>(&self, socket: S) -> anyhow::Result<SslStream<S>> {
        let certificate = self.certificate.lock().clone();
        let mut stream = SslStream::new(Ssl::new(&certificate.context)?, socket)?;
        Pin::new(&mut stream).accept().await?;
        Ok(stream)
    }
}
