//! Hashes of API secrets and tokens. Each begins with the name of its method.

use argon2::password_hash::{PasswordHasher, PasswordVerifier};
use argon2::{Algorithm, Argon2, Params, Version};
use base64::Engine;
use base64::prelude::{BASE64_STANDARD, BASE64_URL_SAFE_NO_PAD};
use sha2::{Digest, Sha256, Sha512};
use subtle::ConstantTimeEq;

use crate::model::{Error, Result, limits::HASH_ITERATIONS};

/// Of OWASP's equally strong settings for Argon2id, the one that needs the least memory.
const ARGON2_KIB: u32 = 7 << 10;
const ARGON2_PASSES: u32 = 5;

const FAST: &str = "$sha256$";
const KILLBILL: &str = "$killbill$";

/// For a secret that a person chose. Slow, and takes 7 MiB: call it off the async threads.
pub fn hash_secret(secret: &str) -> Result<String> {
    let params = Params::new(ARGON2_KIB, ARGON2_PASSES, 1, None).map_err(Error::internal)?;
    let hash = Argon2::new(Algorithm::Argon2id, Version::V0x13, params).hash_password(secret.as_bytes());
    Ok(hash.map_err(Error::internal)?.to_string())
}

/// For a secret from `random_secret`, which is beyond guessing however fast the hash is.
pub fn hash_generated_secret(secret: &str) -> String {
    let salt: [u8; 16] = rand::random();
    let digest = Sha256::new().chain_update(salt).chain_update(secret).finalize();
    format!("{FAST}{}${}", BASE64_STANDARD.encode(salt), BASE64_STANDARD.encode(digest))
}

/// Kill Bill's `api_secret` and `api_salt`, in the form that `verify_secret` takes.
pub fn killbill_hash(api_secret: &str, api_salt: &str, iterations: u32) -> Result<String> {
    if !(1..=HASH_ITERATIONS).contains(&iterations) {
        return Err(Error::invalid(format!("hash iterations: must be from 1 to {HASH_ITERATIONS}")));
    }
    if !BASE64_STANDARD.decode(api_secret).is_ok_and(|digest| digest.len() == Sha512::output_size()) {
        return Err(Error::invalid("api_secret: is not the Base64 of a SHA-512 hash"));
    }
    if BASE64_STANDARD.decode(api_salt).is_err() {
        return Err(Error::invalid("api_salt: is not Base64"));
    }
    Ok(format!("{KILLBILL}{iterations}${api_salt}${api_secret}"))
}

pub fn is_killbill_hash(hash: &str) -> bool {
    hash.starts_with(KILLBILL)
}

/// Whether `verify_secret` must run off the async threads for this hash.
pub fn is_slow_hash(hash: &str) -> bool {
    !hash.starts_with(FAST)
}

/// Takes our own hashes and imported ones.
pub fn verify_secret(secret: &str, hash: &str) -> bool {
    if let Some(rest) = hash.strip_prefix(FAST) {
        verify_salted::<Sha256>(secret, rest, 1)
    } else if let Some((iterations, rest)) = hash.strip_prefix(KILLBILL).and_then(|rest| rest.split_once('$')) {
        iterations.parse().is_ok_and(|iterations| verify_salted::<Sha512>(secret, rest, iterations))
    } else {
        PasswordVerifier::<str>::verify_password(&Argon2::default(), secret.as_bytes(), hash).is_ok()
    }
}

fn verify_salted<D: Digest>(secret: &str, salt_and_digest: &str, iterations: u32) -> bool {
    let Some((salt, expected)) = salt_and_digest.split_once('$') else { return false };
    let (Ok(salt), Ok(expected)) = (BASE64_STANDARD.decode(salt), BASE64_STANDARD.decode(expected)) else {
        return false;
    };
    let first = D::new().chain_update(salt).chain_update(secret).finalize();
    let digest = (1..iterations).fold(first, |digest, _| D::digest(digest));
    digest[..].ct_eq(&expected).into()
}

/// 32 random bytes, as URL-safe text after the prefix.
pub fn random_secret(prefix: &str) -> String {
    format!("{prefix}{}", BASE64_URL_SAFE_NO_PAD.encode(rand::random::<[u8; 32]>()))
}

#[cfg(test)]
mod tests {
    use super::*;

    const SALT: &str = "AAECAwQFBgcICQoLDA0ODw==";

    #[test]
    fn kill_bills_vectors_verify() {
        for (iterations, digest) in [
            (1, "DE2TvAsERlmVlug/6iy4+cLjv4Q4fTfGNjbmTPSO7Si41o2ih2d5YTwpEXXC/AZR+IInggskBVBKltCtdegyfg=="),
            (10, "UN7B7XALvOX43q1yU2rkRzwU9OC/misBlM9wR7M2yiHExNvHtspfAaD5QZCuYDB0W5Gt5n49ZNEN/b0ia67yhA=="),
            (200_000, "iEqZrdVwtfpMaFoPNHrmWpsdNvzO+aAkSIWyPdcmdRc/ORxLDK9sOWU+94MlLL6E7y4Yk3+IFurE/vZOVJBCdA=="),
        ] {
            assert!(verify_secret("s3cret-é", &killbill_hash(digest, SALT, iterations).unwrap()));
            assert!(!verify_secret("s3cret-e", &killbill_hash(digest, SALT, 1).unwrap()));
            assert!(!verify_secret("s3cret-é", &killbill_hash(digest, SALT, 2).unwrap()));
        }
        assert!(killbill_hash("plain text", SALT, 1).is_err());
    }

    #[test]
    fn own_hashes_are_salted_and_fit_one_secret() {
        let slow = |secret: &str| hash_secret(secret).unwrap();
        for (hash, is_slow) in [(slow as fn(&str) -> String, true), (hash_generated_secret, false)] {
            let stored = hash("right");
            assert!(verify_secret("right", &stored) && !verify_secret("wrong", &stored));
            assert_ne!(stored, hash("right"));
            assert_eq!(is_slow_hash(&stored), is_slow);
        }
    }

    #[test]
    fn a_damaged_hash_fits_nothing() {
        for hash in ["", "$sha256$", "$sha256$$", "$killbill$1$$", "$killbill$x", "$argon2id$v=19$m=8,t=1,p=1"] {
            assert!(!verify_secret("", hash), "{hash}");
        }
    }
}
