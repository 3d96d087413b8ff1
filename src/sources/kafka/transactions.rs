//! Transactions that stay open. Nothing after one's first record is handed over, and no lag shows it.

use std::{collections::BTreeMap, time::Duration};

use tokio::time::Instant;

/// Kafka's default `transaction.timeout.ms`.
const MAX_OPEN: Duration = Duration::from_secs(60);

/// By partition, the offset at which one begins, and when that was first seen.
#[derive(Default)]
pub struct OpenTransactions(BTreeMap<i32, (i64, Instant)>);

impl OpenTransactions {
    pub fn note(&mut self, partition: i32, open_at: Option<i64>) {
        match open_at {
            Some(offset) if self.0.get(&partition).is_some_and(|(known, _)| *known == offset) => {}
            Some(offset) => drop(self.0.insert(partition, (offset, Instant::now()))),
            None => drop(self.0.remove(&partition)),
        }
    }

    pub fn obstacle(&self) -> Option<String> {
        let (partition, (offset, _)) = self.0.iter().find(|(_, (_, since))| since.elapsed() >= MAX_OPEN)?;
        Some(format!(
            "an open transaction has held back partition {partition} at offset {offset} for over {} s; \
             its producer must commit or abort it",
            MAX_OPEN.as_secs()
        ))
    }
}
