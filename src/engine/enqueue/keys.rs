//! Telling a repeated event from a new one.

use std::{
    collections::{BTreeMap, BTreeSet},
    time::Duration,
};

use sha2::{Digest as _, Sha256};

use super::{Receipt, accepted::Accepted};
use crate::model::{Error, NewEvent, Result, TenantId, Time, event::Dedupe};
use crate::store::Conn;
use crate::store::idempotency::{self, Digest, ERASED_CONTENT, KeyUse, POSITION_LIFE, PUBLISHER_KEY_LIFE};

pub struct Key {
    pub name: Digest,
    pub content: Digest,
    life: Duration,
}

impl Key {
    pub fn of(event: &NewEvent) -> Option<Self> {
        let dedupe = event.dedupe.as_ref()?;
        let content = content_digest(event);
        let (name, life) = match dedupe {
            Dedupe::Key(key) => (digest([key.as_bytes()]), PUBLISHER_KEY_LIFE),
            Dedupe::Position { source, position } => {
                (digest([source.as_bytes(), position.as_bytes(), &content]), POSITION_LIFE)
            }
        };
        Some(Self { name, content, life })
    }

    /// Refuses a repeat whose first use had other content.
    pub fn check_same_content(&self, first: Option<&Digest>) -> Result<()> {
        if !first.is_some_and(|first| [self.content, ERASED_CONTENT].contains(first)) {
            let cause = "idempotencyKey: already used for an event with another type or payload, or other channels";
            return Err(Error::conflict("idempotency_conflict", cause));
        }
        Ok(())
    }
}

/// The order of the channels means nothing.
fn content_digest(event: &NewEvent) -> Digest {
    let channels: BTreeSet<_> = event.channels.iter().map(String::as_bytes).collect();
    digest([event.event_type.as_bytes(), &event.body].into_iter().chain(channels))
}

/// These digests are stored, so their form must never change.
fn digest<'a>(parts: impl IntoIterator<Item = &'a [u8]>) -> Digest {
    let mut hasher = Sha256::new();
    for part in parts {
        hasher.update((part.len() as u64).to_be_bytes());
        hasher.update(part);
    }
    hasher.finalize().into()
}

/// The first use of each key among the events, sorted so that two batches cannot deadlock.
pub fn first_uses(events: &[&Accepted], now: Time) -> BTreeMap<(TenantId, Digest), KeyUse> {
    let mut first_uses = BTreeMap::new();
    for (accepted, key) in events.iter().filter_map(|accepted| Some((accepted, accepted.key.as_ref()?))) {
        first_uses.entry((accepted.tenant.id, key.name)).or_insert(KeyUse {
            tenant_id: accepted.tenant.id,
            key: key.name,
            content: key.content,
            event_id: accepted.id,
            expires_at: now + key.life,
        });
    }
    first_uses
}

/// Takes the events' keys, and gives each event its receipt or its conflict.
pub async fn resolve(conn: &mut Conn, events: &[&Accepted], now: Time) -> Result<Vec<Result<Receipt>>> {
    let mut first_uses = first_uses(events, now);
    if !first_uses.is_empty() {
        let stored = idempotency::take(conn, &first_uses.values().collect::<Vec<_>>()).await?;
        first_uses.extend(stored.into_iter().map(|first| ((first.tenant_id, first.key), first)));
    }
    let receipt = |accepted: &&Accepted| {
        let Some(key) = &accepted.key else { return Ok(Receipt { id: accepted.id, duplicate: false }) };
        let first = &first_uses[&(accepted.tenant.id, key.name)];
        key.check_same_content(Some(&first.content))?;
        Ok(Receipt { id: first.event_id, duplicate: first.event_id != accepted.id })
    };
    Ok(events.iter().map(receipt).collect())
}
