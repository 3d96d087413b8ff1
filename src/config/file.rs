//! Reads a text file, however its editor saved it.

use std::{fs::File, io::Read, path::Path};

use super::ConfigError;
use crate::model::text;

const MAX_BYTES: u64 = 1 << 20;

pub fn read(path: &Path) -> Result<String, ConfigError> {
    let refuse = |cause: String| ConfigError(format!("cannot read the settings in {}: {cause}", path.display()));
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|error| refuse(error.to_string()))?;
    if bytes.len() as u64 > MAX_BYTES {
        return Err(refuse("the file is larger than 1 MiB".into()));
    }
    text::decode_file(&bytes).map_err(|error| refuse(format!("{error}; save the file as UTF-8")))
}
