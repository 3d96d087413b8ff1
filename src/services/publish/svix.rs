//! Publishing by Svix's rules for repeats and for a payload's retention.

use std::{sync::Arc, time::Duration};

use derive_new::new;
use secrecy::ExposeSecret;

use super::{Addressee, Publication, Publisher, Receipts};
use crate::engine::Receipt;
use crate::model::event::parse::{Parsed, Published};
use crate::model::event::{Dedupe, RequestDigest};
use crate::model::{Error, ErrorKind, EventId, NewEvent, Result};
use crate::services::Credentials;
use crate::services::events::{EventView, Events};
use crate::store::idempotency::digest;

pub struct SvixMessage {
    pub event: NewEvent,
    /// Svix's `eventId`, which no other event of the tenant may have.
    pub unique_key: Option<String>,
}

pub enum Sent {
    New(EventId),
    /// The request was made before, and stored this event.
    Repeat(Box<EventView>),
    /// The same, but retention has removed the event.
    RepeatOfRemoved(EventId),
}

#[derive(new)]
pub struct SvixPublisher {
    publisher: Arc<Publisher>,
    events: Arc<Events>,
    retention: Duration,
}

impl SvixPublisher {
    /// Like [`Publisher::publish`], but it counts no refusal: its caller may create the tenant, and try again.
    pub async fn publish<'a, Read>(
        &self,
        credentials: &Credentials,
        tenant: &str,
        request_key: Option<&[u8]>,
        traceparent: Option<&str>,
        read: impl Fn() -> Read,
    ) -> Result<Sent>
    where
        Read: Future<Output = Result<&'a SvixMessage>>,
    {
        let Credentials::Svix(token) = credentials else { return Err(Error::internal("not a token of Svix's API")) };
        let request = request_key.map(|key| digest([token.expose_secret().as_bytes(), key]));
        let publication = || async {
            let events = vec![Parsed { tenant: None, event: self.event(read().await?, request) }];
            let traceparent = traceparent.map(str::to_owned);
            Ok(Publication { traceparent, ..Published { events, is_array: false }.into() })
        };
        match self.publisher.publish_uncounted(credentials, Addressee::Tenant(tenant), publication).await? {
            Receipts::One(Receipt { id, duplicate: false }) => Ok(Sent::New(id)),
            Receipts::One(Receipt { id, .. }) => Box::pin(self.first(tenant, id)).await,
            Receipts::Many(_) => Err(Error::internal("one event got an array of receipts")),
        }
    }

    fn event(&self, message: &SvixMessage, request: Option<RequestDigest>) -> NewEvent {
        let dedupe = match message.unique_key.clone() {
            Some(key) => Some(Dedupe::Unique { key, request, life: self.retention }),
            None => request.map(Dedupe::Request),
        };
        let payload_life = message.event.payload_life.filter(|life| *life < self.retention);
        NewEvent { dedupe, payload_life, ..message.event.clone() }
    }

    /// The caller needs no right to read: only the token that published an event can repeat its request.
    async fn first(&self, tenant: &str, id: EventId) -> Result<Sent> {
        match self.events.get(&self.publisher.auth.admin(), tenant, &id.to_string()).await {
            Err(error) if error.kind == ErrorKind::NotFound => Ok(Sent::RepeatOfRemoved(id)),
            found => Ok(Sent::Repeat(Box::new(found?))),
        }
    }
}
