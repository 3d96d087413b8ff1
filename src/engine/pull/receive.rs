//! Leases due rows to a poller, and lets it wait for some without a connection to the database.

use std::time::Duration;

use async_trait::async_trait;
use tokio::time::{Instant, timeout_at};

use super::{ENVELOPE_BYTES, LARGEST_ANSWER, Puller};
use crate::engine::{enqueue::stale_tenant, job::Recipient, nodes::PollerQueue};
use crate::fair::Permit;
use crate::model::pull::{self, ANSWER_BYTES, Poll, PullToken, Receipt};
use crate::model::{DeliveryId, EndpointState, EventId, Result, Time, retry::AT_ONCE};
use crate::store::Conn;
use crate::store::queue::pull::{self as store, Leased, Offer, Wanted};

/// Under a high rate limit, events gather for this long.
const MIN_PAUSE_FOR_RATE: Duration = Duration::from_millis(50);
const MAX_LOOKUPS: usize = 10;

pub struct Pulled {
    pub event_id: EventId,
    pub event_type: String,
    pub body: Vec<u8>,
    pub receipt: Receipt,
}

pub struct Received {
    pub events: Vec<Pulled>,
    /// To be held until the answer is sent.
    pub memory: Permit,
}

/// A request for events.
#[async_trait]
pub trait Poller: Sync {
    /// The endpoint as it is now, if the poller may still receive from it.
    async fn look_up_again(&self) -> Result<Recipient>;

    fn has_hung_up(&self) -> bool;
}

/// What one look at the queue brought.
struct LeasedRows {
    rows: Vec<Leased>,
    token: PullToken,
    until: Time,
    next_due: Option<Time>,
}

impl Puller {
    /// Answers when there are events, at the end of the wait, or when this node stops.
    pub async fn receive(
        &self,
        poller: &impl Poller,
        mut recipient: Recipient,
        poll: Poll,
    ) -> Result<Option<Received>> {
        let (queue, clock) = (self.nodes.pollers.of(recipient.endpoint.id), self.db.clock());
        if poll.wait.is_zero() {
            return match self.lease(&queue, poller, &mut recipient, poll, None).await? {
                // A wake from another node may be on its way.
                None => self.lease(&queue, poller, &mut recipient, poll, Some(AT_ONCE)).await,
                received => Ok(received),
            };
        }
        let deadline = Instant::now() + poll.wait;
        loop {
            let waiting = self.stopping.run_until_cancelled(timeout_at(deadline, queue.wait_for_due(&clock)));
            let Some(Ok(_first)) = waiting.await.filter(|_| !poller.has_hung_up()) else { return Ok(None) };
            let received = self.lease(&queue, poller, &mut recipient, poll, None).await?;
            if received.is_some() || Instant::now() >= deadline {
                return Ok(received);
            }
        }
    }

    /// With no `from`, it makes no query unless a row may be due.
    async fn lease(
        &self,
        queue: &PollerQueue,
        poller: &impl Poller,
        recipient: &mut Recipient,
        poll: Poll,
        from: Option<Time>,
    ) -> Result<Option<Received>> {
        let _leasing = queue.leasing.lock().await;
        let mut memory = self.answer_bytes.acquire(recipient.tenant.id, LARGEST_ANSWER).await?;
        let Some(from) = from.or(queue.take_due(self.db.now())) else { return Ok(None) };
        let look = self.look_as_current(poller, recipient, poll, from).await;
        queue.lower_next_due(look.as_ref().map_or(Some(from), |look| look.next_due));
        let (LeasedRows { mut rows, token, until, .. }, recipient) = (look?, &*recipient);
        let (Some(first), Some(last)) = (rows.first(), rows.last()) else { return Ok(None) };
        self.expiry.watch(recipient, first.due_at..=last.due_at, until);

        let names_plugins = |row: &mut Leased| self.runner.names_control(recipient, row.plugin_state.as_deref());
        let refused: Vec<_> = rows.extract_if(.., names_plugins).map(|row| row.event_id).collect();
        if !refused.is_empty() {
            self.expiry.refuse_for_plugins(recipient, &refused, token).await?;
        }
        memory.shrink_to(rows.iter().map(|row| row.body.len() + ENVELOPE_BYTES).sum());
        let pulled = |Leased { event_id, event_type, body, lease_token, .. }| {
            let id = DeliveryId { event: event_id, endpoint: recipient.endpoint.id };
            Pulled { event_id, event_type, body, receipt: Receipt::new(id, PullToken(lease_token)) }
        };
        Ok((!rows.is_empty()).then(|| Received { events: rows.into_iter().map(pulled).collect(), memory }))
    }

    /// The poller keeps its turn meanwhile. Otherwise, after a change, each one that waits would look in vain.
    async fn look_as_current(
        &self,
        poller: &impl Poller,
        recipient: &mut Recipient,
        poll: Poll,
        from: Time,
    ) -> Result<LeasedRows> {
        for _ in 0..MAX_LOOKUPS {
            match self.look(recipient, poll, from).await? {
                Some(look) => return Ok(look),
                None => *recipient = poller.look_up_again().await?,
            }
        }
        Err(stale_tenant())
    }

    /// `None` if the tenant has changed.
    async fn look(&self, recipient: &Recipient, poll: Poll, from: Time) -> Result<Option<LeasedRows>> {
        let Recipient { tenant, endpoint } = recipient;
        let mut conn = self.db.of_shard(tenant.shard).for_poller(tenant.id.into()).await?;
        match endpoint.state {
            EndpointState::Active if endpoint.settings.limits_pollers() => {
                self.look_within_limits(&mut conn, recipient, poll).await
            }
            EndpointState::Active => self.take(&mut conn, recipient, poll, from).await,
            // Only to learn whether it still is as it was.
            _ => self.take(&mut conn, recipient, Poll { max: 0, ..poll }, from).await,
        }
    }

    /// Rows that a limit held back are due before any that a wake names, so it looks from the start.
    async fn look_within_limits(
        &self,
        conn: &mut Conn,
        recipient: &Recipient,
        poll: Poll,
    ) -> Result<Option<LeasedRows>> {
        let (id, settings, mut tx) = (recipient.endpoint.id, &recipient.endpoint.settings, conn.begin().await?);
        let (used_until, now) = (store::lock_limits(&mut tx, id).await?, self.db.now());
        let mut max = poll.max;
        if let Some(limit) = settings.max_leased() {
            max = max.min(store::room(&mut tx, id, limit, now).await?);
        }
        let interval = settings.rate_limit.map(|rate| rate.interval());
        let rate = interval.map(|interval| (interval, pull::rate_allows(interval, used_until, now)));
        max = rate.map_or(max, |(_, (_, allowed))| max.min(allowed));
        let Some(mut look) = self.take(&mut tx, recipient, Poll { max, ..poll }, AT_ONCE).await? else {
            return tx.rollback().await.map(|()| None);
        };
        if let Some((interval, (unused_from, allowed))) = rate {
            let used_until = unused_from + interval * look.rows.len() as u32;
            if !look.rows.is_empty() {
                store::use_rate(&mut tx, id, used_until).await?;
            }
            if look.rows.len() == allowed {
                look.next_due = Some(used_until + interval.max(MIN_PAUSE_FOR_RATE));
            }
        }
        tx.commit().await.map(|()| Some(look))
    }

    async fn take(&self, conn: &mut Conn, recipient: &Recipient, poll: Poll, from: Time) -> Result<Option<LeasedRows>> {
        let (Recipient { tenant, endpoint }, now) = (recipient, self.db.now());
        let (token, until) = (PullToken::starting(now), now + poll.lease);
        let wanted = Wanted { endpoint, version: tenant.version, from, count: poll.max, token, until };
        Ok(store::lease(conn, wanted, now).await?.map(|Offer { rows, later }| {
            let is_full =
                rows.len() == poll.max || rows.iter().map(|row| row.body.len()).sum::<usize>() >= ANSWER_BYTES;
            let next_due = rows.last().filter(|_| is_full).map(|row| row.due_at).or(later);
            LeasedRows { rows, token, until, next_due }
        }))
    }
}
