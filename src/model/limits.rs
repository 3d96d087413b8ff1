//! The sizes that input may have.

use super::{Error, Result};

pub const PAYLOAD_BYTES: usize = 1 << 20;
pub const REQUEST_BYTES: usize = 16 << 20;
pub const SCRIPT_BYTES: usize = 256 << 10;
pub const NESTING: usize = 128;
pub const NAME_BYTES: usize = 255;
pub const URL_BYTES: usize = 2048;
/// A batch from a source ends with the message that takes it past this size.
pub const SOURCE_BATCH_BYTES: usize = 4 << 20;
pub const EVENTS_PER_REQUEST: usize = 1000;
pub const ENDPOINTS_PER_TENANT: usize = 1000;
pub const EVENTS_PER_SECOND: u32 = 10_000_000;
/// How long a repeat of a request gets the first answer.
pub const IDEMPOTENT_FOR: chrono::TimeDelta = chrono::TimeDelta::hours(24);
/// The same in Svix's API.
pub const SVIX_IDEMPOTENT_FOR: chrono::TimeDelta = chrono::TimeDelta::hours(12);
/// More would not be stored within the time that one transaction may take.
pub const DELIVERIES_PER_REQUEST: usize = 200_000;
pub const RESPONSE_BYTES: usize = 4096;
/// A body that is parsed whole, which takes many times its size. It has room for a script and a payload to try it on.
pub const SETTINGS_BYTES: usize = 2 << 20;
/// Of a Kill Bill's secrets: fifty times its default. More would let one sign-in hold a core for many seconds.
pub const HASH_ITERATIONS: u32 = 10_000_000;

/// Checks a name or key that is stored as text.
pub fn check_name(field: &str, value: &str) -> Result<()> {
    check_stored_text(field, value, NAME_BYTES)
}

pub(super) fn check_stored_text(field: &str, value: &str, max_bytes: usize) -> Result<()> {
    check_length(field, value, max_bytes)?;
    if value.contains('\0') {
        return Err(Error::invalid(format!("{field}: holds a NUL character")));
    }
    Ok(())
}

pub(super) fn check_length(field: &str, value: &str, max_bytes: usize) -> Result<()> {
    if value.len() > max_bytes {
        return Err(Error::invalid(format!("{field}: longer than the limit of {max_bytes} bytes")));
    }
    Ok(())
}
