//! For reads that a page or a scrape had better lack than wait for.

use std::time::Duration;

use crate::model::{Error, Result};
use crate::store::UNREACHABLE;

pub async fn read_within<T>(limit: Duration, read: impl Future<Output = Result<T>>) -> Result<T> {
    let read = tokio::time::timeout(limit, read).await;
    read.unwrap_or_else(|_| Err(Error::unavailable(UNREACHABLE, "the database is too slow")))
}
