//! Lists, and their iterators.

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use serde::{Deserialize, Serialize};

use super::request::Query;
use crate::api::state::WebState;
use crate::model::{Error, Result};

const DEFAULT_LIMIT: u64 = 50;
const MAX_LIMIT: u64 = 250;

#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Order {
    Ascending,
    Descending,
}

pub struct Paging {
    pub limit: usize,
    /// The page precedes the iterator. It is read from there, and then turned round.
    pub is_backwards: bool,
    iterator: Option<String>,
    order: Option<Order>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct List<T> {
    pub data: Vec<T>,
    pub iterator: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub prev_iterator: Option<String>,
    pub done: bool,
}

impl FromRequestParts<WebState> for Paging {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, state: &WebState) -> Result<Self> {
        #[derive(Deserialize)]
        struct Parameters {
            limit: Option<u64>,
            iterator: Option<String>,
            order: Option<Order>,
        }
        let Query(Parameters { limit, iterator, order }) = Query::from_request_parts(parts, state).await?;
        let limit = limit.unwrap_or(DEFAULT_LIMIT);
        if limit > MAX_LIMIT {
            return Err(Error::invalid(format!("query.limit: must be {MAX_LIMIT} at most")));
        }
        let previous = iterator.as_deref().and_then(|text| text.strip_prefix('-')).map(str::to_owned);
        Ok(Self { limit: limit as usize, is_backwards: previous.is_some(), iterator: previous.or(iterator), order })
    }
}

impl Paging {
    /// The item after which reading starts.
    pub fn position<P>(&self, parse: impl Fn(&str) -> Option<P>) -> Result<Option<P>> {
        let foreign = || Error::invalid("query.iterator: is not an iterator of this list");
        self.iterator.as_deref().map(|text| parse(text).ok_or_else(foreign)).transpose()
    }

    pub fn has_iterator(&self) -> bool {
        self.iterator.is_some()
    }

    /// For the lists that take `order`.
    pub fn reads_ascending(&self, default: Order) -> bool {
        (self.order.unwrap_or(default) == Order::Ascending) != self.is_backwards
    }

    /// From up to `limit + 1` items in the order of reading: the extra one only shows that there are more.
    pub fn list<T>(&self, mut data: Vec<T>, id_of: impl Fn(&T) -> &str) -> List<T> {
        let done = data.len() <= self.limit;
        data.truncate(self.limit);
        if self.is_backwards {
            data.reverse();
        }
        let prev_iterator = data.first().map(|first| format!("-{}", id_of(first)));
        List { iterator: data.last().map(|last| id_of(last).to_owned()), prev_iterator, done, data }
    }

    /// Those that [`Self::list`] needs, of all the items that there are.
    pub fn select<T, K: Ord>(&self, mut all: Vec<(K, T)>, position: Option<K>, default: Order) -> Vec<T> {
        let is_ascending = self.reads_ascending(default);
        let compare = |a: &K, b: &K| if is_ascending { a.cmp(b) } else { b.cmp(a) };
        all.retain(|(key, _)| position.as_ref().is_none_or(|position| compare(key, position).is_gt()));
        all.sort_unstable_by(|a, b| compare(&a.0, &b.0));
        all.into_iter().take(self.limit + 1).map(|(_, item)| item).collect()
    }
}
