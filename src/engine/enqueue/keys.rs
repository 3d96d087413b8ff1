//! Telling a repeated event from a new one.

use std::{
    collections::{BTreeMap, BTreeSet},
    time::Duration,
};

use super::{Receipt, accepted::Accepted};
use crate::model::{Error, NewEvent, Result, TenantId, Time, event::Dedupe};
use crate::store::Conn;
use crate::store::idempotency::{self, Digest, ERASED_CONTENT, KeyUse, digest, name_of, unique_key_life};
use crate::store::idempotency::{POSITION_LIFE, PUBLISHER_KEY_LIFE, REQUEST_LIFE};

pub struct Key {
    pub name: Digest,
    pub content: Digest,
    life: Duration,
    /// Its content stands for a request, not for an event.
    is_unique: bool,
}

impl Key {
    pub fn of(event: &NewEvent) -> Option<Self> {
        let dedupe = event.dedupe.as_ref()?;
        let (name, content, life) = match dedupe {
            Dedupe::Key(key) => (name_of(key), content_digest(event), PUBLISHER_KEY_LIFE),
            Dedupe::Position { source, position } => {
                let content = content_digest(event);
                (digest([source.as_bytes(), position.as_bytes(), &content]), content, POSITION_LIFE)
            }
            // Of two parts, so that no key or position has its name.
            Dedupe::Request(request) => (digest([&b"request"[..], request]), *request, REQUEST_LIFE),
            Dedupe::Unique { key, request, life } => {
                (name_of(key), request.unwrap_or_else(rand::random), unique_key_life(*life))
            }
        };
        Some(Self { name, content, life, is_unique: matches!(dedupe, Dedupe::Unique { .. }) })
    }

    /// Refuses a repeat whose first use had other content.
    pub fn check_same_content(&self, first: Option<&Digest>) -> Result<()> {
        let cause = match first {
            Some(first) if *first == self.content => return Ok(()),
            _ if self.is_unique => "idempotencyKey: already used for another event",
            Some(&ERASED_CONTENT) => return Ok(()),
            _ => "idempotencyKey: already used for an event with another type or payload, or other channels",
        };
        Err(Error::conflict("idempotency_conflict", cause))
    }
}

/// The order of the channels means nothing.
fn content_digest(event: &NewEvent) -> Digest {
    let channels: BTreeSet<_> = event.channels.iter().map(String::as_bytes).collect();
    digest([event.event_type.as_bytes(), &event.body].into_iter().chain(channels))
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
