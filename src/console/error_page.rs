//! What the reader gets in place of a page that failed.

use askama::Template;
use axum::http::{StatusCode, Uri, header};
use axum::response::{IntoResponse, Redirect, Response};
use axum::{Extension, extract::Request};

use super::appearance::Appearance;
use super::pages::ended::{self, Ending};
use super::{ROOT, context::tenant_path, display, fields::Fields, layout::html, session::Visit};
use super::{frame::Frameable, wording::detail_for_customer};
use crate::api::{self, state::WebState};
use crate::model::{Error, ErrorKind};
use crate::store::UNREACHABLE;

#[derive(Template)]
#[template(path = "error.html")]
struct ErrorPage {
    layout: Appearance,
    status: StatusCode,
    title: &'static str,
    detail: String,
    home: String,
}

/// What has to be known of a request after it has failed.
pub struct FailedRequest {
    is_of_script: bool,
    is_form: bool,
    is_of_link: bool,
    /// The page that was asked for, or that the form is on.
    page: String,
}

impl FailedRequest {
    pub fn new(state: &WebState, request: &Request) -> Self {
        let target = |uri: &Uri| uri.path_and_query().map(ToString::to_string);
        let is_form = !request.method().is_safe();
        let page = if is_form {
            let referrer = request.headers().get(header::REFERER).and_then(|url| Uri::try_from(url.as_bytes()).ok());
            referrer.and_then(|url| Some(target(&url)?.strip_prefix(state.address.prefix())?.to_owned()))
        } else {
            target(request.uri())
        };
        let is_of_script = request.headers().contains_key("x-requested-with");
        let is_of_link = request.uri().path().starts_with("/console/enter/");
        Self { is_of_script, is_form, is_of_link, page: page.unwrap_or_default() }
    }

    pub async fn answer(self, state: &WebState, visit: &Visit, error: &Error) -> Response {
        if error.kind == ErrorKind::Unauthenticated {
            return self.not_signed_in(state, visit);
        }
        // While the database is away, asking it again would only double the wait.
        let may_ask = visit.arrival.is_none() && error.code != UNREACHABLE;
        let is_staff = may_ask && visit.caller(state).await.is_ok_and(|caller| caller.is_staff());
        let (layout, detail) = if is_staff {
            (Appearance::for_staff(), api::public_detail(error).to_owned())
        } else {
            (Appearance::for_customer(state, visit.arrival.as_ref()), detail_for_customer(error))
        };
        let title = match error.kind {
            ErrorKind::NotFound => "Not found",
            ErrorKind::Forbidden => "Not allowed",
            _ if error.is_transient() => "Please try again",
            _ => "That did not work",
        };
        let (status, home) = (api::status(error), visit.frame().map_or_else(|| ROOT.to_owned(), tenant_path));
        let retry = error.is_transient().then_some([(header::RETRY_AFTER, "1")]);
        let page = ErrorPage { layout, status, title, detail: display::sentence(&detail), home };
        // Or the product that embeds the link would show its customer a refused frame, and no reason.
        let frameable = (error.is_transient() && self.is_of_link).then_some(Extension(Frameable));
        (status, retry, frameable, html(&page)).into_response()
    }

    fn not_signed_in(self, state: &WebState, visit: &Visit) -> Response {
        // A script would follow the redirect, and take the sign-in form for its page.
        if self.is_of_script {
            return StatusCode::UNAUTHORIZED.into_response();
        }
        if visit.frame().is_some() {
            let ending = if self.is_form { Ending::Unsaved } else { Ending::Expired };
            return (StatusCode::FORBIDDEN, ended::page(state, visit, ending, self.page)).into_response();
        }
        let query = Fields::default().with("unsaved", if self.is_form { "yes" } else { "" });
        let url = match visit.arrival {
            Some(_) => query.to_url(ended::PATH),
            None => query.with("next", self.page).to_url("/console/sign-in"),
        };
        Redirect::to(&url).into_response()
    }
}
