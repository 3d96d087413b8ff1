//! Why a request got no status. reqwest's own errors quote the URL, so only their sources are shown.

use std::{error::Error, io};

use openssl::error::ErrorStack;

pub use crate::destinations::egress::failure::{Failure, find};
use crate::model::attempt::Verdict;

impl Failure {
    pub fn from_http(error: &(dyn Error + 'static)) -> Self {
        match find::<hyper::Error>(error) {
            None => Self::new(Verdict::NotSent, "the URL cannot be sent over HTTP"),
            Some(error) if error.is_parse_too_large() => Self::large_headers(),
            Some(error) if error.is_parse() => Self::caused_by("the response is not valid HTTP", error),
            Some(error) if let Some(http2) = find::<h2::Error>(error) => {
                match http2.reason().filter(|_| http2.is_go_away()) {
                    // The error's own text quotes whatever the receiver put in a GOAWAY.
                    Some(reason) => Self::new(Verdict::Unavailable, format!("HTTP/2 failed: GOAWAY: {reason}")),
                    None => Self::caused_by("HTTP/2 failed", error),
                }
            }
            Some(error) if find::<ErrorStack>(error).is_some() => Self::caused_by("TLS failed", error),
            Some(error) if find::<io::Error>(error).is_some() => Self::caused_by("the connection broke", error),
            Some(_) => Self::closed(),
        }
    }

    /// Whether the connection ended, as opposed to carrying something that is no valid response.
    pub fn is_closed(error: &reqwest::Error) -> bool {
        find::<hyper::Error>(error).is_some_and(|error| !error.is_parse()) && find::<h2::Error>(error).is_none()
    }

    pub fn closed() -> Self {
        Self::new(Verdict::Unavailable, "the connection was closed before the answer was complete")
    }

    pub fn large_headers() -> Self {
        Self::new(Verdict::Unavailable, "the response's headers are too large")
    }
}
