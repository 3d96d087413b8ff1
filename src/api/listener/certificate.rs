//! The listener's certificate and key, read from their files and checked.

use anyhow::{Context, Result, bail, ensure};
use openssl::asn1::Asn1Time;
use openssl::error::ErrorStack;
use openssl::ssl::{
    AlpnError, SslAcceptor, SslAcceptorBuilder, SslContext, SslMethod, SslOptions, SslSessionCacheMode,
    select_next_proto,
};
use openssl::x509::X509;
use tokio::task::spawn_blocking;

use crate::config::{TlsSettings, pem};

/// In ALPN's wire format, the preferred one first.
const PROTOCOLS: &[u8] = b"\x02h2\x08http/1.1";
/// For TLS 1.2. HTTP/2 allows them all, and none lets a client choose a costly key exchange.
const CIPHERS: &str = "ECDHE+AESGCM:ECDHE+CHACHA20";
const DAY_SECONDS: i64 = 24 * 60 * 60;
/// Or a quarter of the certificate's life if that is less, since those that live for days are renewed late.
const EXPIRY_NOTICE_SECONDS: i64 = 14 * DAY_SECONDS;

pub struct PemFiles {
    settings: TlsSettings,
    chain: String,
    key: String,
}

pub struct Certificate {
    pub(super) context: SslContext,
    leaf: X509,
    files: PemFiles,
}

impl PemFiles {
    pub async fn read(settings: &TlsSettings) -> Result<Self> {
        let settings = settings.clone();
        spawn_blocking(move || {
            let chain = pem::read(&settings.cert_file).context("tls.cert_file")?;
            Ok(Self { chain, key: pem::read(&settings.key_file).context("tls.key_file")?, settings })
        })
        .await?
    }

    pub async fn parse(self) -> Result<Certificate> {
        spawn_blocking(move || Certificate::new(self)).await?
    }
}

impl Certificate {
    /// An error names the file and the cause.
    pub async fn load(settings: &TlsSettings) -> Result<Self> {
        PemFiles::read(settings).await?.parse().await
    }

    fn new(files: PemFiles) -> Result<Self> {
        let (cert_file, key_file) = (files.settings.cert_file.display(), files.settings.key_file.display());
        let Some((key, _)) = pem::private_key(&files.key) else {
            ensure!(
                !files.key.contains("ENCRYPTED"),
                "tls.key_file: {key_file} is encrypted; `openssl pkey -in FILE` writes it without its passphrase"
            );
            bail!("tls.key_file: {key_file} holds no whole private key in PEM form");
        };
        let mut chain = pem::certificates(&files.chain).unwrap_or_default().into_iter();
        let leaf = chain
            .next()
            .with_context(|| format!("tls.cert_file: {cert_file} must hold whole certificates in PEM form"))?;
        let unusable = || format!("tls.cert_file: {cert_file} cannot be used");
        ensure!(
            leaf.public_key().with_context(unusable)?.public_eq(&key),
            "tls.key_file: {key_file} is not the key of the first certificate in {cert_file}"
        );
        let mut acceptor = acceptor().context("cannot set up TLS")?;
        acceptor.set_certificate(&leaf).with_context(unusable)?;
        chain.try_for_each(|issuer| acceptor.add_extra_chain_cert(issuer)).with_context(unusable)?;
        acceptor.set_private_key(&key).with_context(|| format!("tls.key_file: {key_file} cannot be used"))?;
        Ok(Self { context: acceptor.build().into_context(), leaf, files })
    }

    pub(super) fn is_from(&self, files: &PemFiles) -> bool {
        self.files.chain == files.chain && self.files.key == files.key
    }

    pub fn expiry(&self) -> String {
        self.leaf.not_after().to_string()
    }

    /// Whether clients take it today, as far as its dates go.
    pub fn is_in_date(&self) -> bool {
        self.age_and_remainder().is_ok_and(|(age, remainder)| age >= 0 && remainder >= 0)
    }

    /// If it is not in date, or soon will not be.
    pub fn validity_problem(&self) -> Option<String> {
        let problem = match self.age_and_remainder() {
            Err(_) => "has dates that cannot be read".into(),
            Ok((_, ..0)) => format!("expired on {}; renew it", self.expiry()),
            Ok((..0, _)) => format!("is not valid before {}; check the clock", self.leaf.not_before()),
            Ok((age, remainder)) if remainder < EXPIRY_NOTICE_SECONDS.min((age + remainder) / 4) => {
                format!("expires soon, on {}; renew it", self.expiry())
            }
            Ok(_) => return None,
        };
        Some(format!("tls.cert_file: the certificate in {} {problem}", self.files.settings.cert_file.display()))
    }

    /// In seconds.
    fn age_and_remainder(&self) -> Result<(i64, i64), ErrorStack> {
        let now = Asn1Time::days_from_now(0)?;
        let until = |time| now.diff(time).map(|span| i64::from(span.days) * DAY_SECONDS + i64::from(span.secs));
        Ok((-until(self.leaf.not_before())?, until(self.leaf.not_after())?))
    }
}

fn acceptor() -> Result<SslAcceptorBuilder, ErrorStack> {
    let mut acceptor = SslAcceptor::mozilla_intermediate_v5(SslMethod::tls_server())?;
    acceptor.set_cipher_list(CIPHERS)?;
    acceptor.set_options(SslOptions::NO_RENEGOTIATION);
    // Clients resume by tickets, which take no memory here.
    acceptor.set_session_cache_mode(SslSessionCacheMode::OFF);
    acceptor.set_alpn_select_callback(|_, offered| select_next_proto(PROTOCOLS, offered).ok_or(AlpnError::NOACK));
    Ok(acceptor)
}
