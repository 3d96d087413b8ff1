//! Why an attempt got no answer, in words. A cause may name a host or an address, never a path, query or credential.

use std::{error::Error, fmt::Display, io, iter::successors};

use nix::errno::Errno;
use openssl::error::ErrorStack;

use crate::model::attempt::{SendResult, Verdict};

#[derive(Clone, Debug, thiserror::Error)]
#[error("{cause}")]
pub struct Failure {
    pub verdict: Verdict,
    pub cause: String,
}

impl Failure {
    pub fn new(verdict: Verdict, cause: impl Into<String>) -> Self {
        Self { verdict, cause: cause.into() }
    }

    /// `what` says what could not be done.
    pub fn caused_by(what: impl Display, error: &(dyn Error + 'static)) -> Self {
        let verdict = match find::<io::Error>(error) {
            Some(error) if is_shortage(error) => Verdict::LocalError,
            Some(error) if error.kind() == io::ErrorKind::TimedOut => Verdict::TimedOut,
            _ => Verdict::Unavailable,
        };
        // native-tls shows why a certificate was refused only in brackets, after OpenSSL's codes.
        let text = find::<native_tls::Error>(error).map(ToString::to_string).unwrap_or_default();
        let cause = match (text.strip_suffix(')').and_then(|text| text.split_once(" (")), find::<ErrorStack>(error)) {
            (Some((_, why)), Some(stack)) => format!("{}: {why}", reason(stack)),
            (None, Some(stack)) => reason(stack).to_owned(),
            (_, None) => sources(error).last().unwrap_or(error).to_string(),
        };
        Self::new(verdict, format!("{what}: {cause}"))
    }
}

fn sources<'a>(error: &'a (dyn Error + 'static)) -> impl Iterator<Item = &'a (dyn Error + 'static)> {
    successors(Some(error), |&error| error.source())
}

/// The first `T` among the error and its sources.
pub fn find<'a, T: Error + 'static>(error: &'a (dyn Error + 'static)) -> Option<&'a T> {
    sources(error).find_map(|error| error.downcast_ref())
}

/// OpenSSL's words, without its codes and file names.
pub fn reason(stack: &ErrorStack) -> &'static str {
    stack.errors().iter().rev().find_map(|error| error.reason()).unwrap_or("OpenSSL names no cause")
}

/// Whether this node ran short of something, which is no fault of the receiver's.
pub fn is_shortage(error: &io::Error) -> bool {
    let errno = error.raw_os_error().map(Errno::from_raw);
    matches!(errno, Some(Errno::EMFILE | Errno::ENFILE | Errno::ENOBUFS | Errno::ENOMEM | Errno::ENOSPC))
}

impl From<Failure> for SendResult {
    fn from(failure: Failure) -> Self {
        Self::failed(failure.verdict, failure.cause)
    }
}
