//! Channels: names on events, by which an endpoint can choose among them.

use super::{Error, Result, limits::NAME_BYTES};

pub const PER_ENDPOINT: usize = 10;
pub const PER_EVENT: usize = 5;

pub fn check(names: &[String], max: usize) -> Result<()> {
    if names.len() > max {
        return Err(Error::invalid(format!("channels: more than the limit of {max}")));
    }
    let is_name = |name: &String| {
        (1..=NAME_BYTES).contains(&name.len())
            && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_.:/@+-".contains(&byte))
    };
    match names.iter().position(|name| !is_name(name)) {
        Some(index) => {
            Err(Error::invalid(format!("channels[{index}]: must be 1 to {NAME_BYTES} letters, digits or _.:/@+-")))
        }
        None => Ok(()),
    }
}
