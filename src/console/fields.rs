//! What a browser sends in a query or a form, kept as text so that it can be shown again.

use axum::extract::{FromRequest, Request};
use axum::http::StatusCode;
use chrono::{DateTime, NaiveDateTime};
use url::form_urlencoded;

use crate::api::{self, extract::Body, state::WebState};
use crate::model::{Error, ErrorKind, Result, Time};
use crate::services::page::{Page, PageQuery};

const MAX_FIELDS: usize = 1000;
/// That of `<input type="datetime-local">`, which leaves out seconds that are zero.
pub const INPUT_TIME: &str = "%Y-%m-%dT%H:%M:%S";

#[derive(Clone, Default)]
pub struct Fields(Vec<(String, String)>);

impl Fields {
    pub fn parse(encoded: &[u8]) -> Result<Self> {
        let mut fields = Vec::new();
        for (name, value) in form_urlencoded::parse(encoded) {
            if value.contains('\0') {
                return Err(Error::invalid("holds a NUL character").at(name.escape_debug()));
            }
            if fields.len() == MAX_FIELDS {
                return Err(Error::too_large(format!("more than the limit of {MAX_FIELDS} fields")));
            }
            fields.push((name.into_owned(), value.replace("\r\n", "\n")));
        }
        Ok(Self(fields))
    }

    pub fn all<'a>(&'a self, name: &str) -> impl Iterator<Item = &'a str> {
        self.0.iter().filter(move |(field, _)| field == name).map(|(_, value)| value.as_str())
    }

    /// As it was typed; empty if it is absent.
    pub fn raw(&self, name: &str) -> &str {
        self.all(name).next().unwrap_or_default()
    }

    /// Without the spaces that come with pasting; `None` if that leaves nothing.
    pub fn text(&self, name: &str) -> Option<String> {
        Some(self.raw(name).trim()).filter(|text| !text.is_empty()).map(str::to_owned)
    }

    pub fn has(&self, name: &str, value: &str) -> bool {
        self.all(name).any(|given| given == value)
    }

    pub fn has_any(&self, names: &[&str]) -> bool {
        names.iter().any(|name| self.text(name).is_some())
    }

    /// In UTC, unless it has an offset.
    pub fn time(&self, name: &str) -> Result<Option<Time>> {
        let Some(text) = self.text(name) else { return Ok(None) };
        let local = |format| NaiveDateTime::parse_from_str(&text, format).map(|time| time.and_utc());
        let time = local(INPUT_TIME)
            .or_else(|_| local("%Y-%m-%dT%H:%M"))
            .or_else(|_| DateTime::parse_from_rfc3339(&text).map(|time| time.to_utc()));
        time.map(Some).map_err(|_| Error::invalid("must be a time such as 2026-03-01T09:30").at(name))
    }

    pub fn page(&self) -> PageQuery {
        PageQuery { limit: None, cursor: self.text("cursor") }
    }

    pub fn add(&mut self, name: &str, value: impl Into<String>) {
        self.0.push((name.to_owned(), value.into()));
    }

    /// The empty value removes the field.
    pub fn with(&self, name: &str, value: impl Into<String>) -> Self {
        let mut changed = Self(self.0.iter().filter(|(field, _)| field != name).cloned().collect());
        changed.add(name, value);
        changed
    }

    /// The URL of `path` with the fields that are not empty as its query.
    pub fn to_url(&self, path: &str) -> String {
        let filled = self.0.iter().filter(|(_, value)| !value.is_empty());
        let query = form_urlencoded::Serializer::new(String::new()).extend_pairs(filled).finish();
        if query.is_empty() { path.to_owned() } else { format!("{path}?{query}") }
    }
}

impl FromRequest<WebState> for Fields {
    type Rejection = Error;

    async fn from_request(request: Request, state: &WebState) -> Result<Self> {
        Self::parse(&Body::from_request(request, state).await?.0)
    }
}

/// A form as it is shown: its values, and the error if they were refused.
#[derive(Default)]
pub struct FormState {
    pub fields: Fields,
    pub error: Option<String>,
    pub status: StatusCode,
}

impl FormState {
    pub fn new(fields: Fields) -> Self {
        Self { fields, ..Self::default() }
    }

    /// Keeps what was typed, unless the error is internal, which only the log may show.
    pub fn with_error(fields: Fields, error: Error) -> Result<Self> {
        if error.kind == ErrorKind::Internal {
            return Err(error);
        }
        // A 401 would have to offer HTTP authentication.
        let status = if error.kind == ErrorKind::Unauthenticated { StatusCode::FORBIDDEN } else { api::status(&error) };
        Ok(Self { fields, status, error: Some(error.detail) })
    }

    /// The form of a search, and its results: none if the search was refused.
    pub fn of_search<T>(query: &Fields, found: Result<Page<T>>) -> Result<(Self, Page<T>)> {
        Ok(match found {
            Ok(found) => (Self::new(query.clone()), found),
            Err(error) => (Self::with_error(query.clone(), error)?, Page { data: Vec::new(), next_cursor: None }),
        })
    }

    /// Fields have the API's names, with which its errors begin.
    pub fn is_invalid(&self, name: &str) -> bool {
        let rest = self.error.as_deref().and_then(|error| error.strip_prefix(name));
        rest.is_some_and(|rest| rest.starts_with([':', '.', '[']))
    }
}
