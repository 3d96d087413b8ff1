//! Errors in Kill Bill's form.

use axum::response::{IntoResponse, Response};
use serde_json::json;

use crate::api::{extract::Json, problem};
use crate::model::{Error, ErrorKind};

const TENANT_EXCEPTION: &str = "org.killbill.billing.tenant.api.TenantApiException";

pub type Result<T> = std::result::Result<T, KillBillError>;

pub struct KillBillError {
    error: Error,
    /// Kill Bill's number, which only its `TenantApiException` has.
    number: Option<u32>,
}

impl KillBillError {
    pub fn external_key_too_long() -> Self {
        Self { error: Error::invalid("External key exceeded 255 characters"), number: Some(5) }
    }

    /// Kill Bill names the external key here, although it is the apiKey that is taken.
    pub fn tenant_exists(cause: Error, external_key: Option<&str>) -> Self {
        let detail = format!("Tenant already exists for key {}", external_key.unwrap_or("null"));
        Self { error: Error { detail, ..cause }, number: Some(20000) }
    }

    pub fn unknown_id(id: &str) -> Self {
        Self::not_found(20001, format!("Tenant does not exist for id {id}"))
    }

    pub fn unknown_api_key(api_key: Option<&str>) -> Self {
        Self::not_found(20003, format!("Tenant does not exist for api key {}", api_key.unwrap_or("null")))
    }

    fn not_found(number: u32, detail: String) -> Self {
        Self { error: Error { detail, ..Error::not_found("tenant") }, number: Some(number) }
    }
}

impl From<Error> for KillBillError {
    fn from(mut error: Error) -> Self {
        if error.kind == ErrorKind::Forbidden {
            error.kind = ErrorKind::Unauthenticated;
        }
        Self { error, number: None }
    }
}

impl IntoResponse for KillBillError {
    fn into_response(self) -> Response {
        let message = problem::public_detail(&self.error).to_owned();
        if self.error.kind == ErrorKind::Unauthenticated {
            return problem::respond(self.error, message);
        }
        let class = match self.number {
            Some(_) => TENANT_EXCEPTION,
            None if self.error.is_transient() => "java.lang.RuntimeException",
            None => "java.lang.IllegalArgumentException",
        };
        let body = json!({
            "className": class,
            "code": self.number,
            "message": message,
            "causeClassName": null,
            "causeMessage": null,
            "stackTrace": [],
        });
        problem::respond(self.error, Json(body))
    }
}
