//! Turns a command's outcome into a message and an exit code.

use std::io::{self, Write};
use std::process::ExitCode;

use super::{client::ApiError, output::OutputClosed};
use crate::telemetry::logs::escape_controls;

const FAILED: u8 = 1;
const USAGE: u8 = 2;
const TRY_AGAIN: u8 = 3;
const NOT_ALLOWED: u8 = 4;
const NOT_FOUND: u8 = 5;

/// Arguments that are wrong in a way that the parser cannot see.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Usage(pub String);

pub fn report(outcome: anyhow::Result<()>) -> ExitCode {
    let Err(error) = outcome else { return ExitCode::SUCCESS };
    if error.is::<OutputClosed>() {
        return ExitCode::SUCCESS;
    }
    let lines: Vec<_> = format!("{error:#}").lines().map(escape_controls).collect();
    // There is nowhere left to report a failure of this.
    writeln!(io::stderr(), "error: {}", lines.join("\n")).ok();
    ExitCode::from(match error.downcast_ref::<ApiError>() {
        Some(error) if error.is_transient() => TRY_AGAIN,
        Some(ApiError::Refused { status: 401 | 403, .. }) => NOT_ALLOWED,
        Some(ApiError::Refused { status: 404, .. }) => NOT_FOUND,
        _ if error.is::<Usage>() => USAGE,
        _ => FAILED,
    })
}
