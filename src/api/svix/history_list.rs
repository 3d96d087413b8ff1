//! What the lists of messages, deliveries and attempts share: their filters, and pages that may end early.

use std::collections::BTreeSet;

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use serde::Deserialize;

use super::list::{List, Paging};
use super::members;
use super::request::Query;
use crate::api::state::WebState;
use crate::model::svix_id::{Kind, SvixId};
use crate::model::{Error, EventId, Result, Time};
use crate::services::browsing::{Continuation, Direction, Found, Selection, Wanted};

const MAX_EVENT_TYPES: usize = 200;

#[derive(Deserialize)]
pub struct Content {
    with_content: Option<bool>,
}

impl Content {
    pub fn is_wanted(&self) -> bool {
        self.with_content.unwrap_or(true)
    }
}

pub struct HistoryQuery {
    pub selection: Selection,
    paging: Paging,
    /// With `after` alone, Svix starts at the oldest, and its `iterator` leads to nothing. So that a client which
    /// follows it misses nothing, ours leads on to the newer items. It then starts with two hyphens.
    iterator_leads_to_newer: bool,
}

impl FromRequestParts<WebState> for HistoryQuery {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, state: &WebState) -> Result<Self> {
        #[derive(Deserialize)]
        struct Parameters {
            channel: Option<String>,
            before: Option<Time>,
            after: Option<Time>,
        }
        let mut paging = Paging::from_request_parts(parts, state).await?;
        let Query(Parameters { channel, before, after }) = Query::from_request_parts(parts, state).await?;
        let Query(content) = Query::<Content>::from_request_parts(parts, state).await?;
        channel.as_deref().map_or(Ok(()), |channel| members::check_name("query.channel", channel))?;

        let iterator_leads_to_newer = match paging.position(|text| Some(text.starts_with('-')))? {
            Some(has_second_hyphen) => has_second_hyphen,
            None => after.is_some() && before.is_none(),
        };
        paging.is_backwards |= iterator_leads_to_newer;
        let selection = Selection {
            wanted: Wanted { event_types: event_types(parts.uri.query().unwrap_or_default())?, channel },
            since: after.map(|after| after.max(Time::UNIX_EPOCH)),
            until: before.map(|before| before.max(Time::UNIX_EPOCH)),
            direction: if paging.is_backwards { Direction::OldestFirst } else { Direction::NewestFirst },
            limit: paging.limit,
            with_payloads: content.is_wanted(),
        };
        Ok(Self { selection, paging, iterator_leads_to_newer })
    }
}

/// Clients repeat the parameter, join its values with commas, or add brackets to its name.
fn event_types(query: &str) -> Result<Vec<String>> {
    let is_meant = |name: &str| name == "event_types" || name.starts_with("event_types[") && name.ends_with(']');
    let mut names = BTreeSet::new();
    for (_, value) in url::form_urlencoded::parse(query.as_bytes()).filter(|(name, _)| is_meant(name)) {
        names.extend(value.split(',').map(str::to_owned));
    }
    if names.len() > MAX_EVENT_TYPES {
        return Err(Error::invalid(format!("query.event_types: must name {MAX_EVENT_TYPES} at most")));
    }
    names.into_iter().map(|name| members::check_name("query.event_types", &name).map(|()| name)).collect()
}

impl HistoryQuery {
    pub fn position<P>(&self, parse: impl Fn(&str) -> Option<P>) -> Result<Option<P>> {
        self.paging.position(|text| parse(text.strip_prefix('-').unwrap_or(text)))
    }

    pub fn message_position(&self) -> Result<Option<EventId>> {
        self.position(|text| Some(EventId(SvixId::parse(Kind::Message, text)?.uuid)))
    }

    /// `beyond` makes the iterator that passes over an event, for a search that stopped there.
    pub fn list<T, Out>(
        &self,
        found: Found<T>,
        show: impl FnMut(T) -> Result<Out>,
        id_of: impl Fn(&Out) -> &str,
        beyond: impl Fn(EventId) -> String,
    ) -> Result<List<Out>> {
        let items: Vec<_> = found.items.into_iter().map(show).collect::<Result<_>>()?;
        let next = match found.continuation {
            Continuation::Nothing => None,
            Continuation::AfterLastItem => items.last().map(|last| id_of(last).to_owned()),
            Continuation::AfterEvent(event) => Some(beyond(event)),
        };
        let mut list = List { done: found.continuation == Continuation::Nothing, ..self.paging.list(items, id_of) };
        match next {
            Some(next) if self.paging.is_backwards => {
                list.iterator = self.iterator_leads_to_newer.then(|| format!("--{next}")).or(list.iterator);
                list.prev_iterator = Some(format!("-{next}"));
            }
            Some(next) => list.iterator = Some(next),
            // A client that keeps the last page's, to ask again later, must not turn round.
            None if self.iterator_leads_to_newer && self.paging.has_iterator() => {
                list.iterator = list.prev_iterator.as_ref().map(|newest| format!("-{newest}"));
            }
            None => {}
        }
        Ok(list)
    }
}
