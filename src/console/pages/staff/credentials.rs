//! What server keys, tokens and API secrets share: their list, and the page that shows a new one once.

use askama::Template;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use serde::de::DeserializeOwned;

use crate::console::display::FormatTime;
use crate::console::fields::{Fields, FormState};
use crate::console::layout::{Layout, html};
use crate::console::widgets::{Pager, Tabs};
use crate::model::{Error, Result, Time};

/// The words for keys, or for tokens.
pub struct Kind {
    pub noun: &'static str,
    pub about: &'static str,
    /// The field that names one, with its label and its hint.
    pub name_field: (&'static str, &'static str, &'static str),
    /// Each scope, with what it may do.
    pub scopes: &'static [(&'static str, &'static str)],
    pub removal: &'static str,
}

pub struct Credential {
    pub name: String,
    pub scope: String,
    pub created_at: Time,
    pub expires_at: Option<Time>,
    /// The reader is signed in with it.
    pub is_own: bool,
    pub removal_path: String,
}

#[derive(Template)]
#[template(path = "server/credentials.html")]
pub struct ListPage {
    pub layout: Layout,
    pub kind: &'static Kind,
    pub path: String,
    pub tabs: Option<Tabs>,
    pub credentials: Vec<Credential>,
    pub pager: Pager,
    pub form: FormState,
}

/// The answer to a form, in place of a redirect: the secret is known only now.
#[derive(Template)]
#[template(path = "server/secret.html")]
pub struct SecretPage {
    pub layout: Layout,
    pub heading: String,
    pub secret: String,
    pub advice: &'static str,
    /// The label and the path of the way on.
    pub next: (&'static str, String),
}

impl SecretPage {
    pub fn created(&self) -> Response {
        (StatusCode::CREATED, html(self)).into_response()
    }
}

/// It offers the scope that can change nothing.
pub fn new_form() -> FormState {
    FormState::new(Fields::default().with("scope", "read"))
}

pub fn scope<Scope: DeserializeOwned>(fields: &Fields) -> Result<Scope> {
    serde_json::from_value(fields.raw("scope").into())
        .map_err(|_| Error::invalid("scope: must be one of those offered"))
}
