//! What librdkafka offers and the `rdkafka` crate does not wrap.

use std::{ffi::CString, ptr::null_mut, slice, time::Duration};

use anyhow::{Context, Result, anyhow, ensure};
use rdkafka::client::{Client, ClientContext};
use rdkafka::{bindings as sys, error::RDKafkaErrorCode, types::RDKafkaRespErr};
use uuid::Uuid;

pub enum Description {
    /// Brokers before Kafka 2.8 give a topic no id.
    Found(Option<Uuid>),
    Refused(RDKafkaErrorCode),
    Unanswered(RDKafkaErrorCode),
}

/// An object of librdkafka's, with the function that frees it.
struct Owned<T>(*mut T, unsafe extern "C" fn(*mut T));

impl<T> Owned<T> {
    /// # Safety
    /// `pointer` is null, or the caller's to pass to `destroy`.
    unsafe fn new(pointer: *mut T, destroy: unsafe extern "C" fn(*mut T)) -> Option<Self> {
        (!pointer.is_null()).then(|| Self(pointer, destroy))
    }
}

impl<T> Drop for Owned<T> {
    fn drop(&mut self) {
        // SAFETY: as `new` demands.
        unsafe { self.1(self.0) }
    }
}

/// Asks that broker, never a cache.
pub fn describe_topic(
    client: &Client<impl ClientContext>,
    broker: i32,
    topic: &str,
    timeout: Duration,
) -> Result<Description> {
    const UNUSABLE: &str = "librdkafka cannot describe a topic";
    let (client, name, timeout) = (client.native_ptr(), CString::new(topic)?, i32::try_from(timeout.as_millis())?);
    // SAFETY: the client outlives the call, and the request copies the name and the options. All that is read from the
    // response belongs to `event`, and is checked for null.
    unsafe {
        let queue = Owned::new(sys::rd_kafka_queue_new(client), sys::rd_kafka_queue_destroy).context(UNUSABLE)?;
        let topics = sys::rd_kafka_TopicCollection_of_topic_names([name.as_ptr()].as_mut_ptr(), 1);
        let topics = Owned::new(topics, sys::rd_kafka_TopicCollection_destroy).context(UNUSABLE)?;
        let options =
            sys::rd_kafka_AdminOptions_new(client, sys::rd_kafka_admin_op_t::RD_KAFKA_ADMIN_OP_DESCRIBETOPICS);
        let options = Owned::new(options, sys::rd_kafka_AdminOptions_destroy).context(UNUSABLE)?;
        let timed = error(sys::rd_kafka_AdminOptions_set_request_timeout(options.0, timeout, null_mut(), 0));
        if let Some(code) = timed.or(error(sys::rd_kafka_AdminOptions_set_broker(options.0, broker, null_mut(), 0))) {
            return Err(anyhow!(code).context(UNUSABLE));
        }
        sys::rd_kafka_DescribeTopics(client, topics.0, options.0, queue.0);

        // The request's own timeout comes first.
        let event = sys::rd_kafka_queue_poll(queue.0, timeout.saturating_mul(2));
        let Some(event) = Owned::new(event, sys::rd_kafka_event_destroy) else {
            return Ok(Description::Unanswered(RDKafkaErrorCode::OperationTimedOut));
        };
        if let Some(code) = error(sys::rd_kafka_event_error(event.0)) {
            return Ok(Description::Unanswered(code));
        }
        let (result, mut count) = (sys::rd_kafka_event_DescribeTopics_result(event.0), 0);
        ensure!(!result.is_null(), UNUSABLE);
        let found = sys::rd_kafka_DescribeTopics_result_topics(result, &mut count);
        let found = if found.is_null() { &[] } else { slice::from_raw_parts(found, count) };
        let found =
            *found.first().filter(|found| !found.is_null()).context("the broker does not describe the topic")?;
        let refusal = sys::rd_kafka_TopicDescription_error(found);
        if !refusal.is_null() {
            return Ok(Description::Refused(sys::rd_kafka_error_code(refusal).into()));
        }
        let id = sys::rd_kafka_TopicDescription_topic_id(found);
        let id = (!id.is_null()).then(|| {
            let high = sys::rd_kafka_Uuid_most_significant_bits(id);
            Uuid::from_u64_pair(high.cast_unsigned(), sys::rd_kafka_Uuid_least_significant_bits(id).cast_unsigned())
        });
        Ok(Description::Found(id.filter(|id| !id.is_nil())))
    }
}

/// The offset after a partition's last record, committed or not, as the latest fetch gave it.
pub fn high_watermark(client: &Client<impl ClientContext>, topic: &str, partition: i32) -> Result<Option<i64>> {
    let (name, mut low, mut high) = (CString::new(topic)?, 0, 0);
    // SAFETY: each pointer is valid for the call, which keeps none.
    let code = unsafe {
        sys::rd_kafka_get_watermark_offsets(client.native_ptr(), name.as_ptr(), partition, &mut low, &mut high)
    };
    Ok((error(code).is_none() && high >= 0).then_some(high))
}

fn error(code: RDKafkaRespErr) -> Option<RDKafkaErrorCode> {
    (code != RDKafkaRespErr::RD_KAFKA_RESP_ERR_NO_ERROR).then(|| code.into())
}
