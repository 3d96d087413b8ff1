//! One Amazon SQS queue, standard or FIFO.

mod queue;
mod reader;

use anyhow::Result;
use async_trait::async_trait;

use self::{queue::Queue, reader::SqsReader};
use super::bus::{Bus, Reader, Stored};
use crate::config::sources::{Address, sqs::Sqs};

#[async_trait]
impl Bus for Sqs {
    async fn open(&self, _: &Address, _: &Stored) -> Result<Box<dyn Reader>> {
        let queue = Queue::of(self).await?;
        queue.count().await?;
        Ok(Box::new(SqsReader::new(queue)))
    }

    async fn check(&self, _: &Address) -> Result<()> {
        Queue::of(self).await?.count().await.map(drop)
    }

    /// A queue with a redrive policy does.
    fn counts_deliveries(&self) -> bool {
        true
    }
}
