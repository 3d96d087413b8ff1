//! What a URL asks of TLS.

use std::{fs::File, io::Read, path::Path};

use anyhow::{Context, Result};

const MOST_PEM_BYTES: u64 = 4 << 20;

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
            .and_then(|file| file.take(MOST_PEM_BYTES).read_to_end(&mut pem))
            .with_context(|| format!("cannot read the file that {} names", self.name))?;
        Ok(pem)
    }
}
