//! Waits with one long poll, and fills a batch with parallel receives when that finds a backlog.
//!
//! Nothing is received while a batch is held, so an outage of the database uses up none of a message's receives. A FIFO
//! queue hands out no more of a group until its messages are deleted, which keeps the order.

use std::time::Duration;

use anyhow::{Context, Result};
use async_trait::async_trait;
use aws_sdk_sqs::types::Message;
use derive_new::new;
use futures_util::{StreamExt, TryStreamExt, future::try_join_all, stream};
use tokio::time::{Instant, timeout};
use tokio_util::task::AbortOnDropHandle;

use super::queue::{MESSAGES_PER_CALL, Queue};
use crate::services::publish::BusMessage;
use crate::sources::bus::{BATCH_BYTES, BATCH_MESSAGES, Batch, IDLE_WAIT, Reader};

const LONG_POLL: Duration = Duration::from_secs(20);
const POLL_TIMEOUT: Duration = Duration::from_secs(30);
const PARALLEL_CALLS: usize = 16;
/// No further receives begin for a batch of this age.
const FILL_TIME: Duration = Duration::from_millis(500);
/// A poll that has waited this long shows that there is nothing to take.
const IDLE_AFTER: Duration = Duration::from_secs(1);
/// SQS's count may show deleted messages for a minute, which would look like a stall.
const COUNT_SETTLES: Duration = Duration::from_secs(75);
/// Each call is billed.
const IDLE_COUNT_EVERY: Duration = Duration::from_secs(10);

#[derive(new)]
pub struct SqsReader {
    queue: Queue,
    /// It outlives a read: SQS would go on handing messages to a poll that was given up.
    #[new(default)]
    poll: Option<AbortOnDropHandle<Result<Vec<Message>>>>,
    /// When the first poll after the last message began.
    #[new(default)]
    waiting_since: Option<Instant>,
    #[new(default)]
    receipts: Vec<String>,
    #[new(default)]
    last_count: Option<(Instant, u64)>,
}

impl SqsReader {
    /// Doubles the receives for as long as they come back at least half full.
    async fn fill(&self, messages: &mut Vec<Message>) -> Result<()> {
        let (began, mut calls, mut received) = (Instant::now(), 1, messages.len());
        while 2 * received >= calls * MESSAGES_PER_CALL && began.elapsed() < FILL_TIME {
            let bytes: usize = messages.iter().map(|message| message.body().map_or(0, str::len)).sum();
            let fitting = BATCH_MESSAGES.min(BATCH_BYTES * messages.len() / bytes.max(1));
            calls = (2 * calls).min(PARALLEL_CALLS).min(fitting.saturating_sub(messages.len()) / MESSAGES_PER_CALL);
            if calls == 0 {
                break;
            }
            let answers = try_join_all((0..calls).map(|_| self.queue.receive(Duration::ZERO))).await?;
            received = answers.iter().map(Vec::len).sum();
            messages.extend(answers.into_iter().flatten());
        }
        Ok(())
    }
}

async fn long_poll(queue: Queue) -> Result<Vec<Message>> {
    timeout(POLL_TIMEOUT, queue.receive(LONG_POLL)).await.context("no response to a long poll")?
}

#[async_trait]
impl Reader for SqsReader {
    async fn read(&mut self) -> Result<Batch> {
        self.waiting_since.get_or_insert_with(Instant::now);
        let poll = self.poll.get_or_insert_with(|| AbortOnDropHandle::new(tokio::spawn(long_poll(self.queue.clone()))));
        let Ok(polled) = timeout(IDLE_WAIT, poll).await else { return Ok(Batch::default()) };
        self.poll = None;
        let mut messages = polled??;
        if messages.is_empty() {
            // A server that ignores the wait must not be asked without pause.
            tokio::time::sleep(IDLE_WAIT).await;
            return Ok(Batch::default());
        }
        self.waiting_since = None;
        self.fill(&mut messages).await?;

        let mut batch = Batch::default();
        for Message { message_id, receipt_handle, body, .. } in messages {
            let (id, receipt) = message_id.zip(receipt_handle).context("a message has no id or no receipt")?;
            self.receipts.push(receipt);
            batch.messages.push(BusMessage { position: Some(id), body: body.unwrap_or_default().into() });
        }
        Ok(batch)
    }

    async fn acknowledge(&mut self) -> Result<()> {
        let parts: Vec<_> = std::mem::take(&mut self.receipts).chunks(MESSAGES_PER_CALL).map(<[_]>::to_vec).collect();
        stream::iter(parts).map(|part| self.queue.delete(part)).buffer_unordered(PARALLEL_CALLS).try_collect().await
    }

    async fn lag(&mut self) -> Result<u64> {
        let idle_for = self.waiting_since.map_or(Duration::ZERO, |since| since.elapsed());
        match self.last_count {
            _ if (IDLE_AFTER..COUNT_SETTLES).contains(&idle_for) => Ok(0),
            Some((at, count)) if idle_for >= COUNT_SETTLES && at.elapsed() < IDLE_COUNT_EVERY => Ok(count),
            _ => Ok(self.last_count.insert((Instant::now(), self.queue.count().await?)).1),
        }
    }
}
