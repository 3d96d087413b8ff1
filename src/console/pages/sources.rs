//! The admin's view of the sources, and of the messages that they rejected.

use askama::Template;
use axum::response::{Redirect, Response};
use uuid::Uuid;

use super::WHOLE_LIST;
use crate::{
    api::extract::Path,
    console::{
        fields::Fields,
        frame::{Frame, Notice, html},
        show::{Badged, Moment, Number},
        visit::Visit,
        widgets::Pager,
    },
    error::Result,
    services::{page::PageQuery, rejects::RejectView, sources::SourceView},
};

const UNMATCHED: &str = "unmatched";

#[derive(Template)]
#[template(path = "server/sources.html")]
struct ListPage {
    frame: Frame,
    sources: Vec<SourceView>,
}

#[derive(Template)]
#[template(path = "server/source.html")]
struct SourcePage {
    frame: Frame,
    source: SourceView,
    rejects: Vec<RejectView>,
    pager: Pager,
    /// How many events of the replay that led here found no endpoint.
    unmatched: Option<u64>,
}

/// Sources' names need no escaping.
pub fn path(name: &str) -> String {
    format!("/console/sources/{name}")
}

pub async fn list(visit: Visit) -> Result<Response> {
    let sources = visit.services.sources.list(&visit.caller, &WHOLE_LIST).await?.data;
    Ok(html(&ListPage { frame: Frame::server(&visit, "Sources"), sources }))
}

pub async fn show(mut visit: Visit, Path(name): Path<String>) -> Result<Response> {
    let unmatched = visit.query.raw(UNMATCHED).parse().ok().filter(|count| *count > 0);
    visit.query = visit.query.with(UNMATCHED, "");
    let source = visit.services.sources.get(&visit.caller, &name).await?;
    let found = visit.services.rejects.list(&visit.caller, &name, &visit.query.page()).await?;
    let pager = visit.pager(found.next_cursor);
    Ok(html(&SourcePage { frame: Frame::server(&visit, name), source, rejects: found.data, pager, unmatched }))
}

pub async fn replay(visit: Visit, Path(name): Path<String>) -> Result<Redirect> {
    let replayed = visit.services.rejects.replay(&visit.caller, &name, &PageQuery::default()).await?;
    let notice = if replayed.next_cursor.is_some() { Notice::PartlyReplayed } else { Notice::Replayed };
    let query = Fields::default().with(UNMATCHED, replayed.unmatched.to_string());
    Ok(notice(replayed.count).with_query(&path(&name), &query))
}

pub async fn discard(visit: Visit, Path((name, id)): Path<(String, Uuid)>) -> Result<Redirect> {
    visit.services.rejects.delete(&visit.caller, &name, id).await?;
    Ok(Notice::Discarded.at(&path(&name)))
}
