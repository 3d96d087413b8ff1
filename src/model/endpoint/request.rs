//! The method and the format of an endpoint's requests, and who may set which of their headers.

use hyper::header::{AUTHORIZATION, HeaderName, HeaderValue};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::headers::{self, Headers};
use super::{Settings, Target};
use crate::model::limits::{SCRIPT_BYTES, check_length};
use crate::model::{Error, Result};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "UPPERCASE")]
#[schema(as = EndpointMethod)]
pub enum Method {
    #[default]
    Post,
    Put,
    Patch,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
#[schema(as = EndpointFormat)]
pub enum Format {
    /// The event's body as it is.
    #[default]
    Json,
    /// CloudEvents 1.0, structured.
    CloudEvents,
}

impl From<Method> for hyper::Method {
    fn from(method: Method) -> Self {
        match method {
            Method::Post => Self::POST,
            Method::Put => Self::PUT,
            Method::Patch => Self::PATCH,
        }
    }
}

impl Settings {
    /// The headers that a transform returned, if the endpoint could have set them itself.
    pub fn transform_headers(&self, given: &Headers) -> Result<Vec<(HeaderName, HeaderValue)>> {
        headers::check(given)?;
        for name in given.keys() {
            if self.authorizes() && name.eq_ignore_ascii_case(AUTHORIZATION.as_str()) {
                return Err(Error::invalid(format!("headers.{name}: is set by the endpoint's credentials")));
            }
            let mut signed = self.extra_signature.iter().flat_map(|extra| extra.header_names());
            if let Some((field, _)) = signed.find(|(_, own)| own.eq_ignore_ascii_case(name)) {
                return Err(Error::invalid(format!("headers.{name}: is set by {field}")));
            }
        }
        headers::parse(given)
    }

    pub(super) fn check_request(&self) -> Result<()> {
        if self.method != Method::Post && !matches!(self.target, Target::Http(_)) {
            return Err(Error::invalid("method: is only for an http or https url"));
        }
        let reshapes = self.format != Format::Json || self.transform.is_some() || self.extra_signature.is_some();
        if reshapes && self.handler().is_some() {
            return Err(Error::invalid(
                "url: a handler gets the event itself, so it takes no format, transform or extraSignature",
            ));
        }
        check_length("transform", self.transform.as_deref().unwrap_or_default(), SCRIPT_BYTES)?;
        let extra_names = self.extra_signature.iter().flat_map(|extra| extra.header_names()).map(|(_, name)| name);
        for name in self.headers.keys().map(String::as_str).chain(extra_names).filter(|_| self.svix) {
            if headers::SVIX.iter().any(|own| own.eq_ignore_ascii_case(name)) {
                return Err(Error::invalid(format!("headers.{name}: {}", headers::RESERVED_CAUSE)));
            }
        }
        let Some(extra) = &self.extra_signature else { return Ok(()) };
        extra.check()?;
        for (field, name) in extra.header_names() {
            if headers::find(&self.headers, name).is_some() {
                return Err(Error::invalid(format!("{field}: clashes with headers.{name}")));
            }
            if self.authorizes() && name.eq_ignore_ascii_case(AUTHORIZATION.as_str()) {
                return Err(Error::invalid(format!(
                    "{field}: clashes with auth, or with the user and password in url"
                )));
            }
        }
        Ok(())
    }

    fn authorizes(&self) -> bool {
        self.auth.is_some() || self.request_headers.iter().any(|(name, _)| name == AUTHORIZATION)
    }
}
