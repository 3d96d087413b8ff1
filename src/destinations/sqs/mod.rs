//! Amazon SQS, through Amazon's SDK.

mod message;
pub mod sdk;

use std::sync::Arc;

use async_trait::async_trait;
use aws_sdk_sqs::config::{Credentials, IdentityCache};
use aws_sdk_sqs::error::{ProvideErrorMetadata, SdkError};
use aws_sdk_sqs::{Client, config::http::HttpRequest};
use derive_new::new;

use self::message::QueueMessage;
use super::egress::failure::{Failure, find};
use super::http::{HttpDestination, request::OUR_AGENT};
use super::{Checked, Destination, headers};
use crate::model::attempt::{Message, SendResult, Verdict};
use crate::model::endpoint::{Auth, Settings, Target, sqs::AwsKeys, sqs::SqsTarget};
use crate::model::{Endpoint, Error, Result, Tenant};

/// Requests go through the HTTP destination, so its guard, proxy, TLS settings and pools apply.
#[derive(new)]
pub struct SqsDestination {
    http: Arc<HttpDestination>,
}

fn queue_of(settings: &Settings) -> Result<(&SqsTarget, &AwsKeys)> {
    match (&settings.target, settings.auth.as_deref()) {
        (Target::Sqs(target), Some(Auth::Aws(keys))) => Ok((target, keys)),
        _ => Err(Error::internal("the endpoint has no SQS queue with keys")),
    }
}

impl SqsDestination {
    /// For one attempt. It holds no connection, and knows no keys but the endpoint's.
    fn client(&self, tenant: &Tenant, settings: &Settings) -> Result<Client> {
        let (target, keys) = queue_of(settings)?;
        let exchange = Arc::new(self.http.exchange(&tenant.api_key, settings, target.service.clone()));
        let http = sdk::http_client(move |request| {
            let exchange = exchange.clone();
            async move { Ok(exchange.post(request).await?) }
        });
        let AwsKeys { region, access_key_id, secret_access_key, session_token } = keys;
        let keys = Credentials::new(access_key_id, secret_access_key, session_token.clone(), None, "the endpoint");
        let config = sdk::config(&target.service.url, region, http);
        Ok(Client::from_conf(config.credentials_provider(keys).identity_cache(IdentityCache::no_cache()).build()))
    }
}

#[async_trait]
impl Destination for SqsDestination {
    async fn check(&self, api_key: &str, settings: &Settings) -> Result<Checked> {
        self.http.exchange(api_key, settings, queue_of(settings)?.0.service.clone()).check().await
    }

    async fn send(&self, tenant: &Tenant, endpoint: &Endpoint, message: &Message) -> Result<SendResult> {
        let (target, keys) = queue_of(&endpoint.settings)?;
        let QueueMessage { body, attributes } = match QueueMessage::of(endpoint, message) {
            Ok(queued) => queued,
            Err(cause) => return Ok(SendResult::failed(Verdict::NotSent, cause)),
        };
        let is_fifo = target.queue.ends_with(".fifo");
        let request = (self.client(tenant, &endpoint.settings)?.send_message())
            .queue_url(&target.queue)
            .message_body(body)
            .set_message_attributes(Some(attributes))
            .set_message_group_id(is_fifo.then(|| message::group_id(message.order_key())))
            .set_message_deduplication_id(is_fifo.then(|| headers::deduplication_id(endpoint, message)));
        Ok(match request.customize().mutate_request(hide_environment).send().await {
            Ok(sent) => match sent.message_id {
                Some(id) => {
                    let response = serde_json::json!({ "messageId": format!("{id:.100}") }).to_string().into();
                    SendResult { response, ..SendResult::default() }
                }
                None => SendResult::failed(Verdict::Failed, "the answer has no message id; is this an SQS queue?"),
            },
            Err(error) => failure(&error, keys),
        })
    }
}

/// The SDK fills these from the server's environment.
fn hide_environment(request: &mut HttpRequest) {
    let headers = request.headers_mut();
    headers.remove("x-amz-user-agent");
    headers.remove("x-amzn-trace-id");
    headers.insert("user-agent", OUR_AGENT.clone());
}

/// The response's body is not kept: a refusal of the signature quotes the request, with its session token.
fn failure<E: ProvideErrorMetadata + std::error::Error + 'static>(error: &SdkError<E>, keys: &AwsKeys) -> SendResult {
    if let Some(failure) = find::<Failure>(error) {
        return failure.clone().into();
    }
    let status = error.raw_response().map(|response| response.status().as_u16());
    let verdict = match status {
        None => Verdict::NotSent,
        _ if status == Some(429) || error.code().is_some_and(|code| code.contains("Throttl")) => Verdict::SlowDown,
        Some(500..) => Verdict::Unavailable,
        Some(_) => Verdict::Failed,
    };
    SendResult { status, ..SendResult::failed(verdict, sdk::describe(error, keys.session_token.as_deref())) }
}
