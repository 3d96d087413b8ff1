//! Finds the stored events that an endpoint wants today, and never had a delivery of.

use std::{sync::Arc, time::Duration};

use super::Recoverer;
use crate::fair::{Limits, Party};
use crate::model::{Endpoint, Result, event::is_own, filter::FilterInput};
use crate::store::history::recoverable::{self, Body, Page, StoredEvent};
use crate::store::{Db, history::EventRange};

const EVENTS_PER_PAGE: usize = 2000;
/// A page takes no further body for a filter once it holds this much.
const BYTES_PER_PAGE: i32 = 2 << 20;
/// Keeps a count to a few seconds.
const PAGES_PER_COUNT: usize = 50;

pub const PAGES: Limits = Limits::new("searches for missing deliveries are under way", 6, Duration::from_secs(10));

pub struct Count {
    pub found: u64,
    /// The range has more events than were looked at.
    pub partial: bool,
}

impl Recoverer {
    pub async fn count_missing(&self, db: &Db, endpoint: &Arc<Endpoint>, mut range: EventRange) -> Result<Count> {
        let mut found = 0;
        for _ in 0..PAGES_PER_COUNT {
            let page = self.first_missing(db, endpoint, range).await?;
            found += page.items.len() as u64;
            if page.end == range.end {
                return Ok(Count { found, partial: false });
            }
            range.first = page.end;
        }
        Ok(Count { found, partial: true })
    }

    /// Looks at a bounded number of events, so the page may be empty and yet end before the range does.
    pub(super) async fn first_missing(&self, db: &Db, endpoint: &Arc<Endpoint>, range: EventRange) -> Result<Page> {
        // In the background that is the server, so a tenant's requests cannot hold up the task that serves all.
        let _page = self.pages.acquire(Party::current(), 1).await?;
        let mut tx = db.begin_on_indexes().await?;
        let Page { items, end } = recoverable::without_delivery(&mut tx, endpoint, range, EVENTS_PER_PAGE).await?;
        drop(tx);
        let wanted = self.keep(endpoint, items, wants_type_and_channels).await?;
        if endpoint.settings.filter.is_none() || wanted.is_empty() {
            return Ok(Page { items: wanted.iter().map(|event| event.id).collect(), end });
        }

        let mut bytes = 0;
        let fits = |event: &&StoredEvent| {
            let fits = bytes < BYTES_PER_PAGE;
            bytes += event.size;
            fits
        };
        let read: Vec<_> = wanted.iter().take_while(fits).map(|event| event.id).collect();
        let end = wanted.get(read.len()).map_or(end, |unread| unread.id);
        let bodies = recoverable::bodies(&mut *db.begin_on_indexes().await?, endpoint, range, &read).await?;
        let matching = self.keep(endpoint, bodies, passes_filter).await?;
        Ok(Page { items: matching.iter().map(|stored| stored.id).collect(), end })
    }

    async fn keep<T: Send + 'static>(
        &self,
        endpoint: &Arc<Endpoint>,
        mut items: Vec<T>,
        test: fn(&Endpoint, &T) -> bool,
    ) -> Result<Vec<T>> {
        if items.is_empty() {
            return Ok(items);
        }
        let endpoint = endpoint.clone();
        let matching = move || {
            items.retain(|item| test(&endpoint, item));
            Ok(items)
        };
        self.threads.run(Party::current(), matching).await
    }
}

fn wants_type_and_channels(endpoint: &Endpoint, event: &StoredEvent) -> bool {
    let own = is_own(&event.event_type, event.object_type.as_deref(), event.killbill_form);
    endpoint.wants(&event.event_type, own)
        && endpoint.wants_channels(event.channels.as_deref().unwrap_or_default(), own)
}

fn passes_filter(endpoint: &Endpoint, stored: &Body) -> bool {
    let filter = endpoint.settings.filter.as_ref();
    filter.is_none_or(|filter| filter.matches(&FilterInput::parse(&stored.body, stored.killbill_form)))
}
