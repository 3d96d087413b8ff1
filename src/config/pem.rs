//! Reads certificates and keys in PEM form, and never asks for a passphrase.

use std::{fs::File, io::Read, path::Path};

use anyhow::{Context, Result, ensure};
use openssl::pkey::{PKey, Private};
use openssl::x509::X509;
use rustls::pki_types::{PrivateKeyDer, pem::PemObject};

use crate::model::text;

const MAX_FILE_BYTES: u64 = 4 << 20;

/// The file's text, however it was saved.
pub fn read(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes))
        .with_context(|| format!("cannot read {}", path.display()))?;
    ensure!(bytes.len() as u64 <= MAX_FILE_BYTES, "{} is larger than {} MiB", path.display(), MAX_FILE_BYTES >> 20);
    // The comments between the blocks may be in any encoding.
    Ok(text::decode_file(&bytes).unwrap_or_else(|_| String::from_utf8_lossy(&bytes).into_owned()))
}

/// At least one.
pub fn certificates(pem: &str) -> Option<Vec<X509>> {
    // A header that claims encryption would make OpenSSL ask the terminal for a passphrase.
    let certificates = (!pem.contains("Proc-Type:")).then(|| X509::stack_from_pem(pem.as_bytes()).ok()).flatten();
    certificates.filter(|certificates| !certificates.is_empty())
}

/// The first key that is not encrypted, and the size of its DER form.
pub fn private_key(pem: &str) -> Option<(PKey<Private>, usize)> {
    // Not with OpenSSL's PEM reader, which would work on an encrypted key for as many rounds as the key says.
    let der = PrivateKeyDer::from_pem_slice(pem.as_bytes()).ok()?;
    Some((PKey::private_key_from_der(der.secret_der()).ok()?, der.secret_der().len()))
}
