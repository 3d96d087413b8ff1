//! What a browser sends in a query or a form, kept as text so that it can be shown again.

use axum::extract::{FromRequest, Request};
use axum::http::StatusCode;
use chrono::{Days, NaiveDate, NaiveDateTime};
use url::form_urlencoded;

use super::{display, wording::NOT_NOW};
use crate::api::{self, extract::Body, state::WebState};
use crate::model::{Error, ErrorKind, Result, Time, clock, time_text};
use crate::services::page::{Page, PageQuery};

const MAX_FIELDS: usize = 1000;
/// A date and a time from their fields. Browsers leave out seconds that are zero.
const INPUT_TIME: &str = "%Y-%m-%dT%H:%M:%S";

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

    /// A date with its optional field `<name>.time`, in UTC, or any time that the API takes. With no time, `until`
    /// includes its day.
    pub fn time(&self, name: &str) -> Result<Option<Time>> {
        let error = |cause| Error::invalid(cause).at(name);
        let text = match (self.text(name), self.text(&format!("{name}.time"))) {
            (None, None) => return Ok(None),
            (None, Some(_)) => return Err(error("has a time, but no date")),
            (Some(date), Some(time)) => format!("{date}T{time}"),
            (Some(text), None) => text,
        };
        let local = |format| NaiveDateTime::parse_from_str(&text, format).map(|time| time.and_utc());
        let time = local(INPUT_TIME).or_else(|_| local("%Y-%m-%dT%H:%M"));
        let time = time.or_else(|_| time_text::parse(&text, clock::now()));
        let time = time.map_err(|_| error("must be a date such as 2030-01-31, with or without a time"))?;
        let days = Days::new((name == "until" && text.parse::<NaiveDate>().is_ok()).into());
        Ok(time.checked_add_days(days))
    }

    /// The times `since` and `until`.
    pub fn span(&self) -> Result<(Option<Time>, Option<Time>)> {
        match (self.time("since")?, self.time("until")?) {
            (Some(since), Some(until)) if until < since => Err(Error::invalid("until: is before the start")),
            span => Ok(span),
        }
    }

    /// What the two fields of [`Self::time`] show, also for a URL that has the time in another form.
    pub fn date_and_time(&self, name: &str) -> (String, String) {
        match self.time(name) {
            Ok(Some(time)) if self.raw(name).parse::<NaiveDate>().is_err() => {
                (time.format("%Y-%m-%d").to_string(), time.format("%H:%M:%S").to_string())
            }
            _ => (self.raw(name).to_owned(), self.raw(&format!("{name}.time")).to_owned()),
        }
    }

    /// A repeated one comes as often as it is repeated.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|(name, _)| name.as_str())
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

    /// Leaves out those that are empty.
    pub fn encoded(&self) -> String {
        let filled = self.0.iter().filter(|(_, value)| !value.is_empty());
        form_urlencoded::Serializer::new(String::new()).extend_pairs(filled).finish()
    }

    /// The URL of `path` with these fields as its query.
    pub fn to_url(&self, path: &str) -> String {
        let query = self.encoded();
        if query.is_empty() { path.to_owned() } else { format!("{path}?{query}") }
    }
}

impl FromRequest<WebState> for Fields {
    type Rejection = Error;

    async fn from_request(request: Request, state: &WebState) -> Result<Self> {
        Self::parse(&Body::from_request(request, state).await?.0)
    }
}

/// A form as it is shown: its values, and the errors if they were refused.
#[derive(Default)]
pub struct FormState {
    pub fields: Fields,
    /// What stands above the form.
    pub error: Option<String>,
    /// The name of a field, and why it was refused.
    causes: Vec<(String, String)>,
    pub status: StatusCode,
}

impl FormState {
    pub fn new(fields: Fields) -> Self {
        Self { fields, ..Self::default() }
    }

    pub fn with_error(fields: Fields, error: Error) -> Result<Self> {
        Self::with_errors(fields, vec![error])
    }

    /// Keeps what was typed, unless an error is internal, which only the log may show.
    pub fn with_errors(fields: Fields, errors: Vec<Error>) -> Result<Self> {
        let (mut form, mut general) = (Self::new(fields), Vec::new());
        for error in errors.into_iter().rev() {
            form.status = match error.kind {
                ErrorKind::Internal => return Err(error),
                // A 401 would have to offer HTTP authentication.
                ErrorKind::Unauthenticated => StatusCode::FORBIDDEN,
                _ => api::status(&error),
            };
            if matches!(error.kind, ErrorKind::Unavailable | ErrorKind::Upstream) {
                tracing::warn!(%error, "a form cannot be served");
                general = vec![display::sentence(NOT_NOW)];
                continue;
            }
            match error.detail.split_once(": ").and_then(|(path, cause)| Some((form.field_at(path)?, cause))) {
                Some((field, cause)) => {
                    form.causes.retain(|(other, _)| *other != field);
                    form.causes.push((field, cause.to_owned()));
                }
                None => general.push(display::sentence(&error.detail)),
            }
        }
        general.extend(match form.causes.len() {
            0 => None,
            1 => Some("That did not work. The reason is beside its field.".into()),
            count => Some(format!("That did not work. The reasons are beside {count} fields.")),
        });
        Ok(Self { error: Some(general.join(" ")), ..form })
    }

    /// Fields have the API's names, with which its errors begin. An error may also be of a part of a field, such as
    /// `eventTypes[2]`, or of a group, such as `auth`.
    fn field_at(&self, path: &str) -> Option<String> {
        let is_within =
            |inner: &str, outer: &str| inner.strip_prefix(outer).is_some_and(|it| it.starts_with(['.', '[']));
        let around = self.fields.names().filter(|name| path == *name || is_within(path, name));
        let field = around.max_by_key(|name| name.len());
        // The type of a group says which of its other fields are on screen.
        let within = self.fields.names().filter(|name| is_within(name, path));
        field.or(within.min_by_key(|name| !name.ends_with(".type"))).map(str::to_owned)
    }

    /// The form of a search, and its results: none if the search was refused.
    pub fn of_search<T>(query: &Fields, found: Result<Page<T>>) -> Result<(Self, Page<T>)> {
        Ok(match found {
            Ok(found) => (Self::new(query.clone()), found),
            Err(error) => (Self::with_error(query.clone(), error)?, Page { data: Vec::new(), next_cursor: None }),
        })
    }

    pub fn cause(&self, name: &str) -> Option<&str> {
        self.causes.iter().find(|(field, _)| field == name).map(|(_, cause)| cause.trim_end_matches('.'))
    }

    pub fn is_invalid(&self, name: &str) -> bool {
        self.cause(name).is_some()
    }

    /// Whether one of these fields or groups, separated by spaces, was refused.
    pub fn any_invalid(&self, names: &str) -> bool {
        self.causes.iter().any(|(field, _)| names.split(' ').any(|name| field.split('.').next() == Some(name)))
    }
}
