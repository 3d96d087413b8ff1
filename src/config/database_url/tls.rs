//! What a URL asks of TLS.

use std::{fs::File, io::Read, path::Path};

use anyhow::{Context, Result, bail, ensure};
use openssl::ec::{EcGroup, EcKey};
use openssl::pkey::{PKey, Private};
use openssl::{asn1::Asn1Time, hash::MessageDigest, nid::Nid, x509::X509};

const MAX_PEM_BYTES: u64 = 4 << 20;

/// From the least strict to the most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Mode {
    Disable,
    Prefer,
    Require,
    VerifyCa,
    VerifyFull,
}

impl Mode {
    /// Takes every driver's word for it, in lower case and without `-` or `_`.
    pub fn from_word(word: &str) -> Option<Self> {
        Some(match word {
            "disable" | "disabled" | "allow" | "none" | "false" | "off" | "no" | "0" => Self::Disable,
            "prefer" | "preferred" => Self::Prefer,
            "require" | "required" | "trust" | "noverify" | "skipverify" => Self::Require,
            "verifyca" => Self::VerifyCa,
            "verifyfull" | "verifyidentity" => Self::VerifyFull,
            _ => return None,
        })
    }
}

pub struct Tls {
    pub mode: Mode,
    /// In place of the system's roots.
    pub root: Option<Pem>,
    pub certificate: Option<Pem>,
    pub key: Option<Pem>,
}

impl Tls {
    pub fn trusts_own_root_alone(&self) -> bool {
        self.mode >= Mode::VerifyCa && self.root.is_some()
    }

    /// The client's certificate followed by its issuers, and its key.
    pub fn identity(&self) -> Result<Option<(Vec<X509>, PKey<Private>)>> {
        let (certificate, key) = match (&self.certificate, &self.key) {
            (Some(certificate), Some(key)) => (certificate, key),
            (None, None) => return Ok(None),
            _ => bail!("give sslcert and sslkey together"),
        };
        let chain = certificate.certificates()?;
        // With no callback, OpenSSL would ask the terminal for a passphrase.
        let secret = PKey::private_key_from_pem_callback(&key.read()?, |_| Ok(0)).ok();
        let secret = secret.with_context(|| format!("{} holds no unencrypted private key in PEM form", key.name))?;
        ensure!(chain[0].public_key()?.public_eq(&secret), "{} is not the key of {}", key.name, certificate.name);
        Ok(Some((chain, secret)))
    }

    /// The client library takes a key only as PKCS #8, with nothing before it.
    pub fn identity_as_pem(&self) -> Result<Option<(Vec<u8>, Vec<u8>)>> {
        let Some((certificate, (_, key))) = self.certificate.as_ref().zip(self.identity()?) else { return Ok(None) };
        Ok(Some((certificate.read()?, key.private_key_to_pem_pkcs8()?)))
    }
}

/// A root that has issued nothing and cannot, since its key is dropped.
pub fn placeholder_root() -> Result<Vec<u8>> {
    let curve = EcGroup::from_curve_name(Nid::X9_62_PRIME256V1)?;
    let (key, mut root, now) =
        (PKey::from_ec_key(EcKey::generate(&curve)?)?, X509::builder()?, Asn1Time::days_from_now(0)?);
    root.set_not_before(&now)?;
    root.set_not_after(&now)?;
    root.set_pubkey(&key)?;
    root.sign(&key, MessageDigest::sha256())?;
    Ok(root.build().to_pem()?)
}

/// A file's name, or the PEM text itself.
pub struct Pem {
    /// The parameter or variable that gave it.
    pub name: String,
    pub value: String,
}

impl Pem {
    fn is_text(&self) -> bool {
        self.value.contains("-----BEGIN")
    }

    pub fn exists(&self) -> bool {
        self.is_text() || Path::new(&self.value).exists()
    }

    pub fn read(&self) -> Result<Vec<u8>> {
        if self.is_text() {
            return Ok(self.value.clone().into_bytes());
        }
        let mut pem = Vec::new();
        // Not by its name, which may be a key that was pasted in some other form.
        File::open(&self.value)
            .and_then(|file| file.take(MAX_PEM_BYTES).read_to_end(&mut pem))
            .with_context(|| format!("cannot read the file that {} names", self.name))?;
        Ok(pem)
    }

    /// At least one.
    pub fn certificates(&self) -> Result<Vec<X509>> {
        let found = X509::stack_from_pem(&self.read()?).ok().filter(|all| !all.is_empty());
        found.with_context(|| format!("{} holds no certificate in PEM form", self.name))
    }
}
