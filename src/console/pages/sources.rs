//! The admin's view of the sources, and of the messages that they rejected.

use askama::Template;
use axum::response::{Redirect, Response};
use uuid::Uuid;

use super::whole_list;
use crate::{
    api::extract::Path,
    console::{
        frame::{Frame, Notice, html},
        show::{Badged, Moment, Number},
        visit::Visit,
        widgets::Pager,
    },
    error::Result,
    manage::page::PageQuery,
    sources::{
        rejects::{self, RejectView},
        status::{self, SourceView},
    },
};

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
}

/// Sources' names need no escaping.
pub fn path(name: &str) -> String {
    format!("/console/sources/{name}")
}

pub async fn list(visit: Visit) -> Result<Response> {
    let sources = status::list(&visit.app, &visit.caller, &whole_list()).await?.data;
    Ok(html(&ListPage { frame: Frame::server(&visit, "Sources"), sources }))
}

pub async fn show(visit: Visit, Path(name): Path<String>) -> Result<Response> {
    let source = status::get(&visit.app, &visit.caller, &name).await?;
    let found = rejects::list(&visit.app, &visit.caller, &name, &visit.query.page()).await?;
    let pager = visit.pager(found.next_cursor);
    Ok(html(&SourcePage { frame: Frame::server(&visit, name), source, rejects: found.data, pager }))
}

pub async fn replay(visit: Visit, Path(name): Path<String>) -> Result<Redirect> {
    let replayed = rejects::replay(&visit.app, &visit.caller, &name, &PageQuery::default()).await?;
    let notice = if replayed.next_cursor.is_some() { Notice::PartlyReplayed } else { Notice::Replayed };
    Ok(notice(replayed.count).at(&path(&name)))
}

pub async fn discard(visit: Visit, Path((name, id)): Path<(String, Uuid)>) -> Result<Redirect> {
    rejects::delete(&visit.app, &visit.caller, &name, id).await?;
    Ok(Notice::Discarded.at(&path(&name)))
}
