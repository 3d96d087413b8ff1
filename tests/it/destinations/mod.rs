//! Brokers as destinations.

pub mod every_kind;
mod faults;
mod http;
#[cfg(feature = "kafka")]
pub mod kafka;
mod nats;
mod rabbitmq;
#[cfg(feature = "sqs")]
mod sqs;
mod urls;

use std::time::Instant;

use reqwest::header::{HeaderName, HeaderValue};
use serde_json::Value;

use crate::support::Push;

/// A running server that takes an endpoint's messages. Its secret is [`crate::sources::servers::PASSWORD`].
pub trait Destination {
    /// Whether it drops a message that it has had.
    const DEDUPLICATES: bool = false;

    /// The members of an endpoint that leads to it, at 127.0.0.1, with credentials.
    fn endpoint(&self) -> Value;
    /// Such members with a wrong secret, and a part of the error that an attempt gets.
    fn with_wrong_credentials(&self) -> (Value, &'static str);
    /// The same for a stream, queue or topic that does not exist.
    fn with_missing_queue(&self) -> (Value, &'static str);
    /// All that it has stored so far, oldest first.
    async fn received(&mut self) -> Vec<Push>;
    /// It keeps what it has acknowledged.
    async fn crash(&mut self);
    async fn resume(&mut self);
}

/// `path` is the subject, routing key or key.
pub fn push<'a>(path: &str, headers: impl IntoIterator<Item = (&'a str, &'a [u8])>, body: &[u8]) -> Push {
    let header =
        |(name, value): (&str, _)| (name.parse::<HeaderName>().unwrap(), HeaderValue::from_bytes(value).unwrap());
    let headers = headers.into_iter().map(header).collect();
    Push { at: Instant::now(), path: path.into(), headers, body: body.to_vec().into() }
}

/// The members of both; those of `more` win.
pub fn with(mut members: Value, more: Value) -> Value {
    members.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
    members
}
