//! Pushcart beside a running Kill Bill.
