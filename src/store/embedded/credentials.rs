//! The admin's password and the encryption key, when the settings do not give them.

use std::io::{ErrorKind, Write};
use std::{fs, path::Path};

use anyhow::{Context, Result, bail, ensure};
use secrecy::SecretString;

use super::folder::Folder;
use crate::config::Config;
use crate::store::{Vault, secrets::random_secret};

/// Nodes that share a database must share these, so none may make up its own.
pub fn require(config: &Config) -> Result<()> {
    let mut missing = Vec::new();
    if config.admin.password.is_none() {
        missing.push("admin.password is missing: choose one and set PUSHCART_ADMIN__PASSWORD");
    }
    if config.encryption_keys.is_empty() {
        missing.push(
            "encryption_keys is missing: make a key with `pushcart keygen`, keep it safe, and set \
             PUSHCART_ENCRYPTION_KEYS",
        );
    }
    ensure!(missing.is_empty(), "with database_url, nothing is generated for you.\n  {}", missing.join("\n  "));
    Ok(())
}

pub fn read_or_generate(config: &mut Config, folder: &Folder) -> Result<()> {
    if config.encryption_keys.is_empty() {
        let path = folder.file("encryption-key");
        config.encryption_keys = vec![match read(&path)? {
            Some(key) => key,
            None if folder.major_version()?.is_some() => bail!(
                "encryption_keys is not set and {} is missing, but there is data already. Restore that file, or set \
                 the key that the data was written with",
                path.display()
            ),
            None => write_secret(&path, Vault::generate_key())?,
        }];
    }
    if config.admin.password.is_none() {
        let path = folder.file("admin-password");
        config.admin.password = Some(read(&path)?.map_or_else(|| write_secret(&path, random_secret("")), Ok)?);
        tracing::info!(file = %path.display(), "the admin's password is in a file");
    }
    Ok(())
}

fn read(path: &Path) -> Result<Option<SecretString>> {
    match fs::read_to_string(path) {
        Ok(text) if text.trim().is_empty() => bail!("{} is empty; restore it or delete it", path.display()),
        Ok(text) => Ok(Some(text.trim().into())),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        Err(error) => Err(error).with_context(|| format!("cannot read {}", path.display())),
    }
}

/// The file appears whole, with mode 0600, and is on disk before anything depends on it.
fn write_secret(path: &Path, secret: String) -> Result<SecretString> {
    let write = || -> Result<()> {
        let folder = path.parent().context("it has no folder")?;
        let mut file = tempfile::NamedTempFile::new_in(folder)?;
        writeln!(file, "{secret}")?;
        file.as_file().sync_all()?;
        file.persist_noclobber(path)?;
        Ok(fs::File::open(folder)?.sync_all()?)
    };
    write().with_context(|| format!("cannot write {}", path.display()))?;
    Ok(secret.into())
}
