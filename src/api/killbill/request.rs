//! What Kill Bill's clients put in their headers.

use axum::extract::FromRequestParts;
use axum::http::header::CONTENT_TYPE;
use axum::http::request::Parts;
use axum::http::{HeaderMap, Uri};
use base64::{Engine, engine::general_purpose::STANDARD};

use super::error::{KillBillError, Result};
use crate::api::extract::{authorization, header_text, tenant_headers};
use crate::api::state::WebState;
use crate::model::{Error, ErrorKind};
use crate::services::{Caller, Credentials, unauthenticated};
use crate::store::{Freshness, audit::AuditNote};

/// A request whose Basic credentials are valid.
pub struct Call {
    pub services: WebState,
    pub caller: Caller,
    pub uri: Uri,
    headers: HeaderMap,
}

impl FromRequestParts<WebState> for Call {
    type Rejection = KillBillError;

    async fn from_request_parts(parts: &mut Parts, state: &WebState) -> Result<Self> {
        let Some(credentials @ Credentials::Basic { .. }) = authorization(&parts.headers)? else {
            return Err(unauthenticated("Basic credentials are needed: the admin's or the tenant's own").into());
        };
        let caller = state.auth.authenticate(&credentials, Freshness::Current).await?;
        Ok(Self { services: state.clone(), caller, uri: parts.uri.clone(), headers: parts.headers.clone() })
    }
}

impl Call {
    /// The caller that the two tenant headers authenticate, if they were sent.
    pub async fn tenant_caller(&self) -> crate::model::error::Result<Option<Caller>> {
        let Some(credentials) = tenant_headers(&self.headers)? else { return Ok(None) };
        let tenant_caller = self.services.auth.authenticate(&credentials, Freshness::Current).await?;
        if self.caller.is_admin() || self.caller.identity() == tenant_caller.identity() {
            Ok(Some(tenant_caller))
        } else {
            Err(unauthenticated("the Basic credentials and the tenant headers are of different tenants"))
        }
    }

    /// The id of the tenant that the two tenant headers authenticate.
    pub async fn tenant(&self) -> Result<String> {
        if let Some(Credentials::Tenant { api_key, .. }) = tenant_headers(&self.headers)? {
            self.services.sources.wait_for_followed_tenant(&self.caller, &api_key).await?;
        }
        let tenant_caller = self.tenant_caller().await?;
        let id = tenant_caller.as_ref().and_then(Caller::own_tenant).map(|tenant| tenant.id.to_string());
        Ok(id.ok_or_else(|| unauthenticated("X-Killbill-ApiKey and X-Killbill-ApiSecret are needed"))?)
    }

    /// The caller with the audit headers, which every write needs.
    pub fn author(&self) -> Result<Caller> {
        let note = AuditNote {
            created_by: self.audit_header("X-Killbill-CreatedBy")?,
            reason: self.audit_header("X-Killbill-Reason")?,
            comment: self.audit_header("X-Killbill-Comment")?,
        };
        if note.created_by.is_none() {
            return Err(Error::invalid("Header X-Killbill-CreatedBy needs to be set").into());
        }
        Ok(self.caller.clone().with_note(note))
    }

    fn audit_header(&self, name: &str) -> Result<Option<String>> {
        let Some(value) = self.headers.get(name) else { return Ok(None) };
        let encoded =
            self.header("x-killbill-encoding").is_some_and(|encoding| encoding.eq_ignore_ascii_case("base64"));
        let decoded = encoded.then(|| STANDARD.decode(value).ok()).flatten();
        let text = header_text(decoded.as_deref().unwrap_or(value.as_bytes()));
        if text.contains('\0') {
            return Err(Error::invalid("holds a NUL character").at(name).into());
        }
        Ok(Some(text))
    }

    /// A request with no `Content-Type` passes.
    pub fn require_type(&self, accepted: &[&str]) -> Result<()> {
        let given = self.header(CONTENT_TYPE.as_str()).and_then(|header| header.split(';').next()).map(str::trim);
        if given.is_none_or(|given| given.is_empty() || accepted.iter().any(|kind| kind.eq_ignore_ascii_case(given))) {
            return Ok(());
        }
        let detail = format!("Content-Type: must be {}", accepted.join(" or "));
        Err(Error::new(ErrorKind::UnsupportedMediaType, "unsupported_media_type", detail).into())
    }

    pub fn text(&self, body: &[u8]) -> Result<String> {
        let content_type = self.header(CONTENT_TYPE.as_str()).unwrap_or_default();
        if content_type.to_ascii_lowercase().contains("iso-8859-1") {
            return Ok(body.iter().copied().map(char::from).collect());
        }
        let text = str::from_utf8(body).map_err(|cause| Error::invalid(format!("body: not UTF-8: {cause}")))?;
        Ok(text.to_owned())
    }

    /// All its versions send the same name.
    pub fn is_from_java_client(&self) -> bool {
        self.header("user-agent").is_some_and(|agent| agent.starts_with("KillBill-JavaClient/"))
    }

    /// The absolute URL of a path, as this request reached the server.
    pub fn url_of(&self, path: &str) -> String {
        self.services.address.as_requested(&self.headers) + path
    }

    fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name)?.to_str().ok()
    }
}
