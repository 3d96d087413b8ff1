//! Why a request got no status, in words. A cause may name a host or an address, never a path, query or credential.

use std::{error::Error, io};

use nix::errno::Errno;

use crate::model::attempt::{Exchange, Verdict};

#[derive(Clone, Debug)]
pub struct Failure {
    pub fault: Verdict,
    pub cause: String,
}

impl Failure {
    pub fn new(fault: Verdict, cause: impl Into<String>) -> Self {
        Self { fault, cause: cause.into() }
    }

    /// `what` says what could not be done.
    pub fn from_io(what: impl std::fmt::Display, error: &io::Error) -> Self {
        let fault = match error.kind() {
            _ if is_shortage(error) => Verdict::LocalFault,
            io::ErrorKind::TimedOut => Verdict::TimedOut,
            _ => Verdict::Unavailable,
        };
        Self::new(fault, format!("{what}: {error}"))
    }

    pub fn from_http(error: &hyper::Error) -> Self {
        if let Some(io) = error.source().and_then(|source| source.downcast_ref::<io::Error>()) {
            let is_tls = io.get_ref().is_some_and(|inner| inner.is::<rustls::Error>());
            return Self::from_io(if is_tls { "TLS failed" } else { "the connection broke" }, io);
        }
        if error.is_parse_too_large() {
            Self::new(Verdict::Unavailable, "the answer's headers are too large")
        } else if error.is_parse() {
            Self::new(Verdict::Unavailable, format!("the answer is not valid HTTP: {error}"))
        } else {
            Self::closed()
        }
    }

    pub fn closed() -> Self {
        Self::new(Verdict::Unavailable, "the connection was closed before the answer was complete")
    }
}

/// Whether this node ran short of something, which is no fault of the receiver's.
pub fn is_shortage(error: &io::Error) -> bool {
    let errno = error.raw_os_error().map(Errno::from_raw);
    matches!(errno, Some(Errno::EMFILE | Errno::ENFILE | Errno::ENOBUFS | Errno::ENOMEM | Errno::ENOSPC))
}

impl From<Failure> for Exchange {
    fn from(failure: Failure) -> Self {
        Self::failed(failure.fault, failure.cause)
    }
}
