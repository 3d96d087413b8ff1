//! The one error that operations return. The API, the console and the sources each present it.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ErrorKind {
    Invalid,
    Unauthenticated,
    Forbidden,
    NotFound,
    MethodNotAllowed,
    Conflict,
    TooLarge,
    UnsupportedMediaType,
    Unprocessable,
    TooManyRequests,
    /// A plugin that the response depends on failed.
    Upstream,
    /// The database is unreachable, or the server is overloaded or stopping.
    Unavailable,
    Internal,
}

#[derive(Clone, Debug, thiserror::Error)]
#[error("{detail}")]
pub struct Error {
    pub kind: ErrorKind,
    /// Stable, for programs.
    pub code: &'static str,
    /// Names the field and the cause. That of an internal error is for the log alone.
    pub detail: String,
    /// For a refusal that passes.
    pub retry_after_seconds: u8,
}

pub const OVERLOADED: &str = "overloaded";

pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    pub fn new(kind: ErrorKind, code: &'static str, detail: impl Into<String>) -> Self {
        Self { kind, code, detail: detail.into(), retry_after_seconds: 1 }
    }

    pub fn invalid(detail: impl Into<String>) -> Self {
        Self::new(ErrorKind::Invalid, "invalid_request", detail)
    }

    pub fn forbidden(detail: impl Into<String>) -> Self {
        Self::new(ErrorKind::Forbidden, "forbidden", detail)
    }

    pub fn not_found(what: &str) -> Self {
        Self::new(ErrorKind::NotFound, "not_found", format!("no such {what}"))
    }

    pub fn conflict(code: &'static str, detail: impl Into<String>) -> Self {
        Self::new(ErrorKind::Conflict, code, detail)
    }

    pub fn too_large(detail: impl Into<String>) -> Self {
        Self::new(ErrorKind::TooLarge, "too_large", detail)
    }

    pub fn unavailable(code: &'static str, detail: impl Into<String>) -> Self {
        Self::new(ErrorKind::Unavailable, code, detail)
    }

    /// The caller has its share of something that tenants have in common.
    pub fn overloaded(detail: impl Into<String>) -> Self {
        Self::unavailable(OVERLOADED, detail)
    }

    pub fn internal(cause: impl std::fmt::Display) -> Self {
        Self::new(ErrorKind::Internal, "internal", format!("{cause:#}"))
    }

    /// Whether the same request could succeed later.
    pub fn is_transient(&self) -> bool {
        use ErrorKind::{Internal, TooManyRequests, Unavailable, Upstream};
        matches!(self.kind, TooManyRequests | Upstream | Unavailable | Internal)
    }

    /// The member of the request that the detail begins with, if it names one.
    pub fn member(&self) -> &str {
        self.detail.split([':', '.', '[']).next().unwrap_or_default()
    }

    /// Says where in the request the error is.
    pub fn at(mut self, location: impl std::fmt::Display) -> Self {
        self.detail = format!("{location}: {}", self.detail);
        self
    }
}
