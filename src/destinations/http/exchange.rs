//! An attempt's request that a client library has written.

use std::sync::Arc;

use bytes::Bytes;
use hyper::{Request, Response};

use super::clients::HeaderCase;
use super::transport::{Call, Deadline};
use super::{Failure, HttpDestination};
use crate::destinations::{Checked, egress::Clearance};
use crate::model::endpoint::{HttpTarget, Method, Settings, Tls};
use crate::model::{Result, attempt::Verdict};

const RESPONSE_BYTES: usize = 32 << 10;

/// Guarded and timed like any attempt. It goes to its own target, whatever the library's request names.
pub struct Exchange {
    http: Arc<HttpDestination>,
    clearance: Clearance,
    target: HttpTarget,
    tls: Option<Arc<Tls>>,
    deadline: Deadline,
}

impl HttpDestination {
    /// The endpoint's timeout runs from now.
    pub fn exchange(self: &Arc<Self>, api_key: &str, settings: &Settings, target: HttpTarget) -> Exchange {
        Exchange {
            http: self.clone(),
            clearance: self.transport.connector.egress.guard.clearance(api_key),
            target,
            tls: settings.tls.clone(),
            deadline: Deadline::after(settings.timeout.unwrap_or(self.default_timeout)),
        }
    }
}

impl Exchange {
    /// Asks the egress guard, and loads the TLS material.
    pub async fn check(&self) -> Result<Checked> {
        let egress = &self.http.transport.connector.egress;
        egress.tls.context(self.tls.as_ref())?;
        egress.check(self.clearance, &self.target.origin).await.map_err(|error| error.at("url"))
    }

    /// The response has a status and a body, and no headers.
    pub async fn post(&self, request: Request<Bytes>) -> Result<Response<Bytes>, Failure> {
        let call = Call {
            clearance: self.clearance,
            method: Method::Post,
            header_case: HeaderCase::Title,
            target: &self.target,
            tls: self.tls.as_ref(),
            deadline: self.deadline,
            max_bytes: RESPONSE_BYTES,
        };
        let reply = self.http.transport.post(&call, || Ok(request.headers().clone()), request.body()).await?;
        if let Some(cause) = reply.cut_short.filter(|_| reply.status.is_success()) {
            return Err(Failure::new(Verdict::Unavailable, cause));
        }
        let mut response = Response::new(reply.body.into());
        *response.status_mut() = reply.status;
        Ok(response)
    }
}
