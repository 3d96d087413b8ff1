//! Reads a file that a setting names; a text however its editor saved it.

use std::{fs::File, io::Read, path::Path};

use crate::model::text;

const MAX_BYTES: u64 = 1 << 20;

/// An error is the cause alone, without the path.
pub fn read(path: &Path) -> Result<String, String> {
    text::decode_file(&read_bytes(path)?).map_err(|error| format!("{error}; save the file as UTF-8"))
}

pub fn read_bytes(path: &Path) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|error| error.to_string())?;
    if bytes.len() as u64 > MAX_BYTES {
        return Err("the file is larger than 1 MiB".into());
    }
    Ok(bytes)
}
