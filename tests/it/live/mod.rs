//! Tests against servers that need Java. They are `#[ignore]`d, and `scripts/test-live` runs them.

mod kafka;
mod killbill;
