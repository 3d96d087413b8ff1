//! One page of a list.

use std::str::FromStr;

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::model::{Error, Result};

const DEFAULT_LIMIT: u32 = 50;
const MAX_LIMIT: u32 = 1000;

/// Extract it as a `Query` of its own, beside that of the filters.
#[derive(Clone, Debug, Default, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct PageQuery {
    /// The maximum number of items.
    #[param(minimum = 1, maximum = 1000, default = 50)]
    pub limit: Option<u32>,
    /// The `nextCursor` of the page before.
    pub cursor: Option<String>,
}

impl PageQuery {
    pub fn limit(&self) -> Result<usize> {
        match self.limit.unwrap_or(DEFAULT_LIMIT) {
            limit @ 1..=MAX_LIMIT => Ok(limit as usize),
            _ => Err(Error::invalid(format!("limit: must be from 1 to {MAX_LIMIT}"))),
        }
    }

    /// The position that the page starts after.
    pub fn cursor<T: FromStr>(&self) -> Result<Option<T>> {
        let given = self.cursor.as_deref().filter(|cursor| !cursor.is_empty());
        given.map(str::parse).transpose().map_err(|_| Error::invalid("cursor: not a nextCursor of this list"))
    }
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Page<T> {
    pub data: Vec<T>,
    /// Null on the last page.
    #[schema(required)]
    pub next_cursor: Option<String>,
}

impl<T> Page<T> {
    /// Takes up to `limit + 1` rows: the extra one only shows that there is a next page.
    pub fn new<C: ToString>(mut rows: Vec<T>, limit: usize, cursor_of: impl Fn(&T) -> C) -> Self {
        let more = rows.len() > limit;
        rows.truncate(limit);
        let next_cursor = rows.last().filter(|_| more).map(|last| cursor_of(last).to_string());
        Self { data: rows, next_cursor }
    }

    /// For a search that may have stopped reading before the page was full.
    pub fn or_continue_at(self, unread: Option<impl ToString>) -> Self {
        Self { next_cursor: self.next_cursor.or(unread.map(|cursor| cursor.to_string())), ..self }
    }
}
