//! The three calls that a source makes.

use std::{error::Error, time::Duration};

use anyhow::{Context, Result, anyhow, bail};
use aws_sdk_sqs::Client;
use aws_sdk_sqs::config::{BehaviorVersion, Credentials, Region, SharedCredentialsProvider};
use aws_sdk_sqs::error::{ProvideErrorMetadata, SdkError};
use aws_sdk_sqs::types::{DeleteMessageBatchRequestEntry, Message, QueueAttributeName};
use secrecy::ExposeSecret;

use crate::config::sources::sqs::Sqs;
use crate::destinations::sqs::sdk;

/// The most that SQS receives or deletes in one call.
pub const MESSAGES_PER_CALL: usize = 10;
/// What SQS says of a receipt whose message has become visible again.
const EXPIRED_RECEIPT: [&str; 2] = ["ReceiptHandleIsInvalid", "InvalidParameterValue"];

#[derive(Clone)]
pub struct Queue {
    client: Client,
    url: String,
    visibility_timeout: Duration,
}

impl Queue {
    pub async fn of(settings: &Sqs) -> Result<Self> {
        let ca = match &settings.ca {
            Some(path) => Some(tokio::fs::read(path).await.with_context(|| format!("cannot read {}", path.display()))?),
            None => None,
        };
        let http = sdk::direct_http_client(ca.as_deref()).context("cannot set up TLS")?;
        let keys = match &settings.keys {
            Some(keys) => {
                let token = keys.session_token.as_ref().map(|token| token.expose_secret().to_owned());
                let keys = Credentials::new(&keys.id, keys.secret.expose_secret(), token, None, "the settings");
                SharedCredentialsProvider::new(keys)
            }
            None => {
                let defaults = aws_config::defaults(BehaviorVersion::latest()).http_client(http.clone());
                let found = defaults.region(Region::new(settings.region.clone())).load().await;
                found.credentials_provider().context("the SDK has no default credentials")?
            }
        };
        let config = sdk::config(&settings.queue, &settings.region, http).credentials_provider(keys);
        let (url, visibility_timeout) = (settings.queue.to_string(), settings.visibility_timeout);
        Ok(Self { client: Client::from_conf(config.build()), url, visibility_timeout })
    }

    /// Roughly how many messages wait.
    pub async fn count(&self) -> Result<u64> {
        let name = QueueAttributeName::ApproximateNumberOfMessages;
        let request = self.client.get_queue_attributes().queue_url(&self.url).attribute_names(name.clone());
        let attributes = request.send().await.map_err(failed("read the queue's attributes"))?.attributes;
        let count = attributes.and_then(|attributes| attributes.get(&name)?.parse().ok());
        count.context("the answer has no count of messages; is this an SQS queue?")
    }

    pub async fn receive(&self, wait: Duration) -> Result<Vec<Message>> {
        let request = (self.client.receive_message().queue_url(&self.url))
            .max_number_of_messages(MESSAGES_PER_CALL as i32)
            .wait_time_seconds(wait.as_secs() as i32)
            .visibility_timeout(self.visibility_timeout.as_secs() as i32);
        Ok(request.send().await.map_err(failed("receive"))?.messages.unwrap_or_default())
    }

    /// A message whose receipt has expired comes again, is known by its id, and is deleted then.
    pub async fn delete(&self, receipts: Vec<String>) -> Result<()> {
        let entries = receipts.into_iter().enumerate().map(|(index, receipt)| {
            DeleteMessageBatchRequestEntry::builder().id(index.to_string()).receipt_handle(receipt).build()
        });
        let request = self.client.delete_message_batch().queue_url(&self.url);
        let request = request.set_entries(Some(entries.collect::<Result<_, _>>()?));
        let deleted = request.send().await.map_err(failed("delete messages"))?;
        if let Some(refused) = deleted.failed().iter().find(|entry| !EXPIRED_RECEIPT.contains(&entry.code())) {
            bail!("cannot delete a message: {}", refused.code());
        }
        Ok(())
    }
}

fn failed<E: ProvideErrorMetadata + Error + 'static>(doing: &str) -> impl Fn(SdkError<E>) -> anyhow::Error {
    move |error| anyhow!("cannot {doing}: {}", sdk::describe(&error, None))
}
