//! Sends the alerts that `health` has queued for tenants' `alertEmails`. Any node with SMTP settings takes part.

mod text;

use std::{sync::Arc, time::Duration};

use derive_new::new;
use tokio::time::{Instant, sleep};
use tokio_util::sync::CancellationToken;
use uuid::Uuid;

use super::{progress::PAUSE_AFTER_ERROR, supervisor::Supervisor};
use crate::destinations::smtp::{NotSent, Session, Smtp};
use crate::model::Result;
use crate::model::email::{Allowance, EmailAlert};
use crate::store::email::{self, Recipient};
use crate::store::{Db, Freshness, TenantCache};
use crate::telemetry::{Metrics, metrics::EmailResult};

const WORKERS: usize = 3;
const POLL: Duration = Duration::from_secs(2);
/// Longer than reading a tenant and sending can take.
const LEASE: Duration = Duration::from_mins(2);
/// How long a message under way may hold up a shutdown.
const STOP_GRACE: Duration = Duration::from_secs(5);
const MAX_OUTAGE_PAUSE: Duration = Duration::from_mins(1);
const FIRST_DEFERRAL: Duration = Duration::from_secs(30);
const MAX_DEFERRAL: Duration = Duration::from_mins(30);

#[derive(new)]
pub struct Mailer {
    db: Db,
    tenants: Arc<TenantCache>,
    smtp: Arc<Smtp>,
    /// What links begin with.
    base_url: Option<String>,
    metrics: Arc<Metrics>,
}

/// A leased message.
struct Claim {
    recipient: Recipient,
    lease: Uuid,
    alerts: Vec<EmailAlert>,
    /// Once it is sent.
    allowance: Allowance,
}

#[derive(Clone, Copy)]
enum Outcome {
    /// Sent, refused for good, or no longer wanted.
    Finished,
    Deferred,
    /// For no fault of this message's.
    NotTried,
}

impl Mailer {
    pub fn start(self: &Arc<Self>, tasks: &Supervisor) {
        (0..WORKERS).for_each(|_| tasks.spawn_graceful("email", self, Self::run));
    }

    async fn run(self: Arc<Self>, stop: CancellationToken) -> Result<()> {
        let (mut session, mut outage_pause) = (Session::default(), POLL);
        while !stop.is_cancelled() {
            let Some(claim) = self.claim(&stop).await? else {
                session.close().await;
                stop.run_until_cancelled(sleep(POLL)).await;
                continue;
            };
            let outcome = tokio::select! {
                outcome = self.send(&mut session, &claim) => outcome,
                () = async { stop.cancelled().await; sleep(STOP_GRACE).await } => Outcome::NotTried,
            };
            self.record_with_retries(&claim, outcome, &stop).await?;
            if let Outcome::NotTried = outcome {
                // The message is free meanwhile, for a node that does reach its server.
                stop.run_until_cancelled(sleep(outage_pause)).await;
                outage_pause = (outage_pause * 2).min(MAX_OUTAGE_PAUSE);
            } else {
                outage_pause = POLL;
            }
        }
        session.close().await;
        Ok(())
    }

    /// Holds back, on its way, those that have had their messages of the hour.
    async fn claim(&self, stop: &CancellationToken) -> Result<Option<Claim>> {
        while !stop.is_cancelled() {
            let (mut tx, now) = (self.db.begin().await?, self.db.now());
            let Some(recipient) = email::lock_next(&mut tx, now).await? else {
                return tx.rollback().await.map(|()| None);
            };
            let alerts = email::alerts(&mut tx, &recipient).await?;
            if alerts.is_empty() {
                email::hold(&mut tx, &recipient, None).await?;
            } else if let Some(allowance) =
                recipient.allowance.after(&alerts, email::is_all_clear(&mut tx, recipient.tenant_id).await?, now)
            {
                let lease = email::lease(&mut tx, &recipient, now + LEASE).await?;
                return tx.commit().await.map(|()| Some(Claim { recipient, lease, alerts, allowance }));
            } else {
                email::hold(&mut tx, &recipient, Some(recipient.allowance.quiet_until)).await?;
            }
            tx.commit().await?;
        }
        Ok(None)
    }

    async fn send(&self, session: &mut Session, Claim { recipient, alerts, .. }: &Claim) -> Outcome {
        let Recipient { tenant_id, address, .. } = recipient;
        let tenant = match self.tenants.by_id(*tenant_id, Freshness::Current).await {
            Ok(tenant) => tenant.filter(|tenant| tenant.profile.alert_emails.contains(address)),
            Err(error) => {
                tracing::warn!(tenant = %tenant_id, address, %error, "cannot read the tenant of an email");
                return Outcome::Deferred;
            }
        };
        let Some(text) = tenant.and_then(|tenant| text::write(&tenant, alerts, self.base_url.as_deref())) else {
            return Outcome::Finished;
        };
        let sent = match address.parse() {
            Ok(to) => self.smtp.send(session, &to, &text.subject, text.body).await,
            Err(error) => Err(NotSent::Refused(format!("{error}"))),
        };
        let (result, outcome) = match &sent {
            Ok(()) => (EmailResult::Sent, Outcome::Finished),
            Err(NotSent::Refused(_)) => (EmailResult::Refused, Outcome::Finished),
            Err(NotSent::Deferred(_)) => (EmailResult::Deferred, Outcome::Deferred),
            Err(NotSent::Unavailable(_)) => (EmailResult::Unavailable, Outcome::NotTried),
        };
        self.metrics.email_tried(result);
        match (sent, outcome) {
            (Ok(()), _) => tracing::info!(tenant = %tenant_id, address, endpoints = alerts.len(), "sent an email"),
            (Err(error), Outcome::Finished) => {
                tracing::warn!(tenant = %tenant_id, address, %error, "an email is refused for good, and dropped");
            }
            (Err(error), _) => tracing::warn!(tenant = %tenant_id, address, %error, "cannot send an email yet"),
        }
        outcome
    }

    /// A message whose lease runs out is sent again.
    async fn record_with_retries(&self, claim: &Claim, outcome: Outcome, stop: &CancellationToken) -> Result<()> {
        let began = Instant::now();
        loop {
            match self.record(claim, outcome).await {
                Err(error) if error.is_transient() && began.elapsed() < LEASE && !stop.is_cancelled() => {
                    sleep(PAUSE_AFTER_ERROR).await;
                }
                recorded => return recorded,
            }
        }
    }

    async fn record(&self, Claim { recipient, lease, alerts, allowance }: &Claim, outcome: Outcome) -> Result<()> {
        let (mut tx, now, deferrals) = (self.db.begin().await?, self.db.now(), recipient.deferrals);
        match outcome {
            Outcome::Finished => email::finish(&mut tx, recipient, *lease, alerts, *allowance, now).await?,
            Outcome::NotTried => email::retry(&mut tx, recipient, *lease, now + POLL, deferrals).await?,
            Outcome::Deferred => {
                let pause = FIRST_DEFERRAL.saturating_mul(2_u32.saturating_pow(deferrals.unsigned_abs()));
                email::retry(&mut tx, recipient, *lease, now + pause.min(MAX_DEFERRAL), deferrals + 1).await?;
            }
        }
        tx.commit().await
    }
}
