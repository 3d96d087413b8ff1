//! Setting up Amazon's SDK, for the destination and for the source. It is built without an HTTP client of its own.

use std::{error::Error, fmt, iter::successors, sync::Arc};

use aws_sdk_sqs::config::retry::{RetryConfig, RetryPartition};
use aws_sdk_sqs::config::{BehaviorVersion, Builder, Region, SharedHttpClient, StalledStreamProtectionConfig};
use aws_sdk_sqs::error::{BoxError, ConnectorError, ProvideErrorMetadata, SdkError};
use aws_smithy_runtime_api::client::http::{HttpConnector, HttpConnectorFuture, SharedHttpConnector, http_client_fn};
use aws_smithy_runtime_api::client::orchestrator::{HttpRequest, HttpResponse};
use aws_smithy_types::body::SdkBody;
use bytes::Bytes;
use http_body_util::{BodyExt, Limited};
use hyper::{Request, Response};
use url::Url;

use crate::model::endpoint::MASK;
use crate::telemetry::logs::printable;

/// Ten messages of the largest size, written with JSON's escapes.
const MAX_RESPONSE_BYTES: usize = 32 << 20;

/// Reads no setting from the environment. Schedules and sources do their own retries.
pub fn config(url: &Url, region: &str, http: SharedHttpClient) -> Builder {
    Builder::new()
        .behavior_version(BehaviorVersion::latest())
        .endpoint_url(url.origin().ascii_serialization())
        .region(Region::new(region.to_owned()))
        .http_client(http)
        .retry_config(RetryConfig::disabled())
        // By default the process keeps one for ever for each region's name, and tenants choose those.
        .retry_partition(RetryPartition::new("pushcart"))
        .stalled_stream_protection(StalledStreamProtectionConfig::disabled())
}

struct Connector<F>(Arc<F>);

impl<F> fmt::Debug for Connector<F> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("Connector")
    }
}

impl<F, Sending> HttpConnector for Connector<F>
where
    F: Fn(Request<Bytes>) -> Sending + Send + Sync + 'static,
    Sending: Future<Output = Result<Response<Bytes>, BoxError>> + Send,
{
    fn call(&self, request: HttpRequest) -> HttpConnectorFuture {
        let send = self.0.clone();
        let exchange = async move {
            let body = Bytes::copy_from_slice(request.body().bytes().ok_or("the request's body is a stream")?);
            let request = request.try_into_http1x()?.map(|_| body);
            Ok::<_, BoxError>(HttpResponse::try_from(send(request).await?.map(SdkBody::from))?)
        };
        HttpConnectorFuture::new(async { exchange.await.map_err(ConnectorError::io) })
    }
}

pub fn http_client<F, Sending>(send: F) -> SharedHttpClient
where
    F: Fn(Request<Bytes>) -> Sending + Send + Sync + 'static,
    Sending: Future<Output = Result<Response<Bytes>, BoxError>> + Send,
{
    let connector = SharedHttpConnector::new(Connector(Arc::new(send)));
    http_client_fn(move |_, _| connector.clone())
}

/// With no guard and no proxy, so only for addresses from the server's settings. `ca` is PEM to trust beside the system's.
pub fn direct_http_client(ca: Option<&[u8]>) -> reqwest::Result<SharedHttpClient> {
    let roots = ca.map(reqwest::Certificate::from_pem_bundle).transpose()?.unwrap_or_default();
    let client = reqwest::Client::builder().no_proxy().redirect(reqwest::redirect::Policy::none());
    let client = client.tls_certs_merge(roots).build()?;
    Ok(http_client(move |request| {
        let client = client.clone();
        async move {
            let response = client.execute(request.try_into()?).await.map_err(reqwest::Error::without_url)?;
            let (head, body) = Response::from(response).into_parts();
            Ok(Response::from_parts(head, Limited::new(body, MAX_RESPONSE_BYTES).collect().await?.to_bytes()))
        }
    }))
}

/// Why a call failed. Of SQS's own words only the first line is taken, since the rest may quote the request.
pub fn describe<E: ProvideErrorMetadata + Error + 'static>(error: &SdkError<E>, session_token: Option<&str>) -> String {
    let Some(response) = error.raw_response() else {
        let causes = successors(error.source(), |&cause| cause.source()).skip(1).map(ToString::to_string);
        return printable(&format!("SQS was not reached: {}", causes.collect::<Vec<_>>().join(": ")));
    };
    let words = [error.code(), error.message().and_then(|message| message.lines().next())];
    let words: String = words.into_iter().flatten().map(|words| format!(": {words}")).collect();
    let words = session_token.map_or_else(|| words.clone(), |token| words.replace(token, MASK));
    let status = response.status().as_u16();
    let note = match status {
        _ if !words.is_empty() => &words,
        401 | 403 => ": the credentials were refused",
        _ => ", in a form that cannot be read",
    };
    printable(&format!("SQS answered {status}{note}"))
}
