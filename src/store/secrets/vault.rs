//! Encryption at rest, with XChaCha20-Poly1305.
//!
//! A sealed value is a label, a random nonce and the ciphertext. The label names the format and the key.

use base64::{Engine, prelude::BASE64_STANDARD};
use chacha20poly1305::XChaCha20Poly1305;
use chacha20poly1305::aead::{Aead, KeyInit, Payload};
use secrecy::{ExposeSecret, SecretString};
use sha2::{Digest, Sha256};
use uuid::Uuid;

use crate::model::{Error, Result};

const FORMAT: u8 = 1;
const KEY_BYTES: usize = 32;
const NONCE_BYTES: usize = 24;
pub const LABEL_BYTES: usize = 9;

/// What a ciphertext is for. With the id of its row, it is bound into the encryption, so the numbers never change.
#[derive(Clone, Copy, Debug)]
pub enum Purpose {
    Endpoint = 1,
    TenantValue = 2,
    Plugin = 3,
    PluginState = 4,
    Reject = 5,
    Request = 6,
    Answer = 7,
}

pub struct Vault {
    /// Never empty. The first encrypts.
    keys: Vec<Key>,
}

struct Key {
    label: [u8; LABEL_BYTES],
    cipher: XChaCha20Poly1305,
}

impl Vault {
    pub fn new(keys: &[SecretString]) -> Result<Self> {
        if keys.is_empty() {
            return Err(Error::invalid("encryption_keys: none is set; `pushcart keygen` prints one"));
        }
        let parse = |(index, key): (usize, &SecretString)| {
            Key::parse(key.expose_secret()).ok_or_else(|| {
                Error::invalid(format!(
                    "encryption_keys: key {} is not the Base64 of {KEY_BYTES} bytes; `pushcart keygen` prints one",
                    index + 1
                ))
            })
        };
        Ok(Self { keys: keys.iter().enumerate().map(parse).collect::<Result<_>>()? })
    }

    pub fn generate_key() -> String {
        BASE64_STANDARD.encode(rand::random::<[u8; KEY_BYTES]>())
    }

    pub fn seal(&self, purpose: Purpose, row: Uuid, plain: &[u8]) -> Result<Vec<u8>> {
        let key = &self.keys[0];
        let nonce: [u8; NONCE_BYTES] = rand::random();
        let ciphertext = key
            .cipher
            .encrypt(&nonce.into(), Payload { msg: plain, aad: &binding(purpose, row) })
            .map_err(|_| Error::internal("a value is too long to encrypt"))?;
        Ok([&key.label[..], &nonce, &ciphertext].concat())
    }

    pub fn open(&self, purpose: Purpose, row: Uuid, sealed: &[u8]) -> Result<Vec<u8>> {
        let unreadable = |cause| Error::internal(format!("cannot decrypt the {purpose:?} value of {row}: {cause}"));
        let (label, rest) = sealed.split_first_chunk::<LABEL_BYTES>().ok_or_else(|| unreadable("it is cut short"))?;
        let (nonce, ciphertext) =
            rest.split_first_chunk::<NONCE_BYTES>().ok_or_else(|| unreadable("it is cut short"))?;
        let key = self.keys.iter().find(|key| key.label == *label);
        key.ok_or_else(|| unreadable("its key is not in encryption_keys"))?
            .cipher
            .decrypt(&(*nonce).into(), Payload { msg: ciphertext, aad: &binding(purpose, row) })
            .map_err(|_| unreadable("it is damaged, or belongs to another row"))
    }

    /// How the values that this vault seals begin.
    pub fn label(&self) -> &[u8] {
        &self.keys[0].label
    }

    pub fn knows(&self, label: &[u8]) -> bool {
        self.keys.iter().any(|key| key.label == label)
    }
}

impl Key {
    fn parse(base64: &str) -> Option<Self> {
        let bytes: [u8; KEY_BYTES] = BASE64_STANDARD.decode(base64.trim()).ok()?.try_into().ok()?;
        let fingerprint = Sha256::new().chain_update("pushcart key label").chain_update(bytes).finalize();
        let mut label = [FORMAT; LABEL_BYTES];
        label[1..].copy_from_slice(&fingerprint[..LABEL_BYTES - 1]);
        Some(Self { label, cipher: XChaCha20Poly1305::new(&bytes.into()) })
    }
}

fn binding(purpose: Purpose, row: Uuid) -> [u8; 17] {
    let mut binding = [purpose as u8; 17];
    binding[1..].copy_from_slice(row.as_bytes());
    binding
}

#[cfg(test)]
mod tests {
    use super::*;

    fn vault(keys: &[&str]) -> Vault {
        Vault::new(&keys.iter().map(|&key| key.into()).collect::<Vec<_>>()).unwrap()
    }

    #[test]
    fn a_value_opens_only_unchanged_in_its_row_and_with_its_key() {
        let (old, new, row) = (Vault::generate_key(), Vault::generate_key(), Uuid::now_v7());
        let sealed = vault(&[&old]).seal(Purpose::Endpoint, row, b"plain").unwrap();
        let both = vault(&[&new, &old]);
        assert_eq!(both.open(Purpose::Endpoint, row, &sealed).unwrap(), b"plain");

        assert!(vault(&[&new]).open(Purpose::Endpoint, row, &sealed).is_err());
        assert!(both.open(Purpose::Plugin, row, &sealed).is_err());
        assert!(both.open(Purpose::Endpoint, Uuid::now_v7(), &sealed).is_err());
        for index in 0..sealed.len() {
            let mut damaged = sealed.clone();
            damaged[index] ^= 1;
            assert!(both.open(Purpose::Endpoint, row, &damaged).is_err());
            assert!(both.open(Purpose::Endpoint, row, &sealed[..index]).is_err());
        }
    }

    #[test]
    fn what_the_first_release_sealed_still_opens() {
        let vault = vault(&["AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwdHh8="]);
        let sealed =
            BASE64_STANDARD.decode("AfKP5lEPn4mwZGVmZ2hpamtsbW5vcHFyc3R1dnd4eXp7DB+Y2ZHbzjoj06m/ocvbAyv9EO95").unwrap();
        assert_eq!(vault.open(Purpose::Endpoint, Uuid::from_u128(7), &sealed).unwrap(), b"plain");
    }
}
