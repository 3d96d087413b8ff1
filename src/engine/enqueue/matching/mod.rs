//! Which endpoints get an event.

mod index;

use std::{cell::LazyCell, collections::HashMap, sync::Arc};

use derive_new::new;

use self::index::Index;
pub use self::index::Position;
use crate::fair::cache::{self, SizedCache};
use crate::model::{NewEvent, Tenant, TenantId, filter::FilterInput};

const CACHE_BYTES: usize = 32 << 20;
/// Up to this many comparisons, an index saves nothing.
const FEW_COMPARISONS: usize = 64;
/// About a millisecond.
const QUICK_COMPARISONS: usize = 20_000;
/// Parsing or hashing this much of a body takes about as long as a comparison.
const BYTES_PER_COMPARISON: usize = 32;

#[derive(new)]
pub struct Matcher(#[new(value = "cache::sized(CACHE_BYTES)")] SizedCache<TenantId, Arc<Index>>);

impl Matcher {
    /// Whether the events are surely matched so soon that it need not leave the async threads.
    pub fn is_quick(&self, events: &[(Arc<Tenant>, NewEvent)]) -> bool {
        let mut comparisons = 0;
        events.iter().all(|(tenant, event)| {
            let reads_body = tenant.totals.has_filters || event.dedupe.is_some();
            comparisons +=
                tenant.totals.comparisons + usize::from(reads_body) * event.body.len() / BYTES_PER_COMPARISON;
            // An item of an array may be two bytes long.
            comparisons += tenant.totals.scans.saturating_mul(event.body.len() / 2).min(QUICK_COMPARISONS + 1);
            comparisons <= QUICK_COMPARISONS && (!needs_index(tenant) || self.cached(tenant).is_some())
        })
    }

    /// For each event, the positions of its endpoints, in order.
    pub fn targets(&self, events: &[(Arc<Tenant>, NewEvent)]) -> Vec<Vec<Position>> {
        // Held here, since the cache may replace it with another version meanwhile.
        let mut indexes: HashMap<(TenantId, u64), Arc<Index>> = HashMap::new();
        let of_event = |(tenant, event): &(Arc<Tenant>, NewEvent)| {
            let body = LazyCell::new(|| FilterInput::parse(&event.body, event.killbill_form));
            let mut positions = if needs_index(tenant) {
                let index =
                    indexes.entry((tenant.id, tenant.totals.settings_digest)).or_insert_with(|| self.index(tenant));
                index.candidates(event, || &body)
            } else {
                (0..tenant.endpoints.len() as Position).collect()
            };
            positions.retain(|position| {
                let endpoint = &tenant.endpoints[*position as usize];
                endpoint.wants(&event.event_type, event.own)
                    && endpoint.wants_channels(&event.channels, event.own)
                    && endpoint.settings.filter.as_ref().is_none_or(|filter| filter.matches(&body))
            });
            positions
        };
        events.iter().map(of_event).collect()
    }

    fn cached(&self, tenant: &Tenant) -> Option<Arc<Index>> {
        self.0.get(&tenant.id).filter(|index| index.settings_digest == tenant.totals.settings_digest)
    }

    fn index(&self, tenant: &Tenant) -> Arc<Index> {
        self.cached(tenant).unwrap_or_else(|| {
            let index = Arc::new(Index::of(&tenant.endpoints, tenant.totals.settings_digest));
            self.0.insert(tenant.id, index.clone());
            index
        })
    }
}

fn needs_index(tenant: &Tenant) -> bool {
    tenant.totals.comparisons > FEW_COMPARISONS
}
