//! Records acknowledged leases as successful attempts. Safe to repeat after any failure.

use std::collections::{HashMap, HashSet};
use std::time::Duration;

use super::Puller;
use crate::engine::job::Recipient;
use crate::model::attempt::Report;
use crate::model::pull::{Ignored, Receipt};
use crate::model::retry::{AT_ONCE, Disposition, Next};
use crate::model::{DeliveryId, Outcome, Result, Time};
use crate::store::queue::pull::{self as store, ReceiptHistory};
use crate::store::queue::{self, Record};
use crate::store::{history::replay, moving};

impl Puller {
    /// Returns once it is committed, with those of the endpoint's receipts that changed nothing.
    pub async fn ack(&self, recipient: &Recipient, mut receipts: Vec<Receipt>) -> Result<HashMap<Receipt, Ignored>> {
        // In one order, so that two requests cannot deadlock. Of a delivery's receipts, the latest goes first.
        receipts.sort_unstable_by(|one, other| one.event.cmp(&other.event).then(other.token.cmp(&one.token)));
        receipts.dedup();
        let mut ignored = HashMap::new();
        let mut earlier = Vec::new();
        receipts.dedup_by(|receipt, latest| {
            earlier.extend((receipt.event == latest.event).then_some(*receipt));
            receipt.event == latest.event
        });
        let mut rest = self.ack_held(recipient, &receipts).await?;
        if !rest.is_empty() || !earlier.is_empty() {
            rest.extend(earlier);
            ignored = Box::pin(self.ack_in_transaction(recipient, &rest)).await?;
        }
        Ok(ignored)
    }

    /// The usual case, in one statement: the rows are as they were leased. Returns the receipts of those that are not.
    async fn ack_held(&self, recipient: &Recipient, receipts: &[Receipt]) -> Result<Vec<Receipt>> {
        if receipts.is_empty() {
            return Ok(Vec::new());
        }
        let mut conn = self.db.of_shard(recipient.tenant.shard).for_poller(recipient.tenant.id.into()).await?;
        let (report, now) = (Report::default(), self.db.now());
        let records: Vec<_> = receipts.iter().map(|receipt| success(recipient, *receipt, &report, now)).collect();
        let applied = queue::complete(&mut conn, &records, now).await?;
        self.announce(recipient, &records, &applied, now);
        Ok(receipts.iter().zip(applied).filter_map(|(receipt, applied)| (!applied).then_some(*receipt)).collect())
    }

    /// For a receipt that is late or repeated, and for a row that has moved or is to be retried by hand.
    async fn ack_in_transaction(
        &self,
        recipient: &Recipient,
        receipts: &[Receipt],
    ) -> Result<HashMap<Receipt, Ignored>> {
        let endpoint = &*recipient.endpoint;
        let (mut tx, report, now) = (replay::begin(&self.db, endpoint).await?, Report::default(), self.db.now());
        let records: Vec<_> = receipts.iter().map(|receipt| success(recipient, *receipt, &report, now)).collect();
        let rows = queue::lock_rows(&mut tx, &records).await?;
        let pasts = store::past(&mut tx, endpoint, receipts).await?;
        let waiting = receipts.iter().zip(&pasts).filter(|(_, past)| past.ran_out && past.outcome.is_none());
        let mut seen = HashSet::new();
        let waiting: Vec<_> = waiting.map(|(receipt, _)| *receipt).filter(|it| seen.insert(it.event)).collect();
        let leased_again = store::lease_again(&mut tx, endpoint.id, &waiting).await?;

        let (mut ignored, mut held, mut taken, mut failed) = (HashMap::new(), Vec::new(), Vec::new(), Vec::new());
        for (((receipt, record), row), ReceiptHistory { is_recorded, ran_out, outcome }) in
            receipts.iter().zip(records).zip(rows).zip(pasts)
        {
            // The lease is in the log as a failure, so the acknowledgement is an attempt of its own.
            let late = Record { at: now, took: Duration::ZERO, ..record };
            let reason = match outcome {
                _ if taken.contains(&receipt.event) => Some(Ignored::Duplicate),
                _ if row.lease_token == Some(record.token) => {
                    let next = Next { manual_retry_first: row.manual && !receipt.token.is_manual(), ..record.next };
                    held.push(Record { next, expects_manual: row.manual, ..record });
                    None
                }
                Some(Outcome::Delivered) if is_recorded => Some(Ignored::Duplicate),
                Some(Outcome::Failed) if ran_out => {
                    failed.push(receipt.event);
                    None
                }
                // Nobody holds it, and it is the first of its ordering key.
                None if ran_out && leased_again.contains(&receipt.event) => {
                    held.push(Record { expects_manual: false, ..late });
                    None
                }
                None if ran_out => Some(Ignored::Expired),
                Some(Outcome::Delivered) | None => Some(Ignored::Unknown),
                Some(_) => Some(Ignored::Ended),
            };
            match reason {
                Some(reason) => drop(ignored.insert(*receipt, reason)),
                None => taken.push(receipt.event),
            }
        }
        if !failed.is_empty() {
            store::deliver_late(&mut tx, endpoint, &failed, now).await?;
            moving::note_changes(&mut tx, endpoint.tenant_id, &failed).await?;
        }
        let applied = if held.is_empty() { Vec::new() } else { queue::complete(&mut tx, &held, now).await? };
        tx.commit().await?;
        self.announce(recipient, &held, &applied, now);
        Ok(ignored)
    }

    fn announce(&self, recipient: &Recipient, records: &[Record], applied: &[bool], now: Time) {
        let (Recipient { tenant, endpoint }, mut due) = (recipient, None::<Time>);
        let makes_room = endpoint.settings.ordered || endpoint.settings.max_leased().is_some();
        for (record, _) in records.iter().zip(applied).filter(|(_, applied)| **applied) {
            self.stats.attempt(record);
            self.metrics.attempt_made(&record.report.result, record.took, Duration::ZERO);
            due = if record.next.manual_retry_first { Some(AT_ONCE) } else { due.or(makes_room.then_some(now)) };
        }
        if let Some(due) = due {
            self.dispatcher.wake(tenant.id, endpoint.id, due);
        }
    }
}

fn success<'a>(recipient: &Recipient, receipt: Receipt, report: &'a Report, now: Time) -> Record<'a> {
    let at = receipt.token.started_at();
    Record {
        id: DeliveryId { event: receipt.event, endpoint: recipient.endpoint.id },
        tenant: recipient.tenant.id,
        token: receipt.token.0,
        at,
        took: (now - at).to_std().unwrap_or_default(),
        report,
        next: Next::to(Disposition::Ends(Outcome::Delivered)),
        expects_manual: receipt.token.is_manual(),
        ordered: recipient.endpoint.settings.ordered,
    }
}
