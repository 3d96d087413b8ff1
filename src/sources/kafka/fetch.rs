//! What the consumer's queue hands over, in its order.

use std::{convert::Infallible, future::ready};

use anyhow::{Result, anyhow};
use bytes::Bytes;
use futures_util::{StreamExt, stream::BoxStream};
use rdkafka::error::{KafkaError, KafkaResult, RDKafkaErrorCode as Code};
use rdkafka::{Message as _, consumer::Consumer, message::BorrowedMessage};

use super::client::Topic;
use crate::destinations::brokers::kafka::reasons::Reasons;
use crate::sources::bus::gather;

pub enum Fetched {
    Record(Record),
    /// All records before this offset have come. Offsets that held none were aborted, compacted or a transaction's marker.
    End {
        partition: i32,
        offset: i64,
    },
    /// What comes after it may lie beyond records that could not be read.
    Failure(anyhow::Error),
}

pub struct Record {
    pub partition: i32,
    pub offset: i64,
    /// In Unix milliseconds.
    pub time: i64,
    /// A tombstone has none.
    pub value: Option<Bytes>,
}

pub async fn next_batch(topic: &Topic) -> Result<Vec<Fetched>> {
    let size = |fetched: &Fetched| match fetched {
        Fetched::Record(Record { value: Some(value), .. }) => value.len(),
        _ => 0,
    };
    gather(&mut stream(topic), size).await
}

fn stream(topic: &Topic) -> BoxStream<'_, Result<Fetched, Infallible>> {
    let reasons = topic.consumer.context();
    topic.consumer.stream().filter_map(|polled| ready(interpret(polled, reasons).map(Ok))).boxed()
}

fn interpret(polled: KafkaResult<BorrowedMessage>, reasons: &Reasons) -> Option<Fetched> {
    let (error, reason) = match polled {
        Ok(record) => {
            return Some(Fetched::Record(Record {
                partition: record.partition(),
                offset: record.offset(),
                time: record.timestamp().to_millis().unwrap_or_default(),
                value: record.payload().map(Bytes::copy_from_slice),
            }));
        }
        Err(error) => (error, reasons.take_error()),
    };
    let failure = match error {
        KafkaError::PartitionEOF(partition) => match end_offset(&reason) {
            Some(offset) => return Some(Fetched::End { partition, offset }),
            None => anyhow!("librdkafka does not say where a partition ends: {reason}"),
        },
        // One broker of several may be down. librdkafka connects again, and measuring the lag fails if it matters.
        KafkaError::MessageConsumption(Code::BrokerTransportFailure | Code::Resolve) => return None,
        KafkaError::MessageConsumption(Code::AutoOffsetReset) => {
            anyhow!("a partition no longer has the offset that is to be read next: {reason}")
        }
        error => anyhow!("cannot read the topic: {reason}: {error}"),
    };
    Some(Fetched::Failure(failure))
}

/// The `rdkafka` crate drops this offset from the event, and leaves only its text.
fn end_offset(reason: &str) -> Option<i64> {
    reason.split_once("end of partition at offset ")?.1.split(' ').next()?.parse().ok()
}
