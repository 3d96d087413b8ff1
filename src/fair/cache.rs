//! Caches that are bounded by the size of what they hold.

use std::hash::Hash;

use quick_cache::{OptionsBuilder, Weighter, sync::Cache};

pub trait Size {
    /// Roughly the memory that the value holds.
    fn bytes(&self) -> usize;
}

pub type SizedCache<K, V> = Cache<K, V, BySize>;

#[derive(Clone)]
pub struct BySize {
    max_weight: usize,
}

impl<K, V: Size> Weighter<K, V> for BySize {
    fn weight(&self, _: &K, value: &V) -> u64 {
        const ENTRY_BYTES: usize = 128;
        (value.bytes() + ENTRY_BYTES).min(self.max_weight) as u64
    }
}

/// No value counts for more than half of the capacity: the largest ones cost the most to load again, and the cache
/// would never keep them. The limits on input bound those.
pub fn sized<K: Eq + Hash, V: Size + Clone>(capacity_bytes: usize) -> SizedCache<K, V> {
    let options = OptionsBuilder::new()
        .shards(1)
        .estimated_items_capacity(1024)
        .weight_capacity(capacity_bytes as u64)
        .build()
        .expect("both capacities are set");
    Cache::with_options(options, BySize { max_weight: capacity_bytes / 2 }, Default::default(), Default::default())
}
