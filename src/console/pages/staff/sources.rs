//! The admin's view of the sources, and of the messages that they rejected.

use askama::Template;
use axum::response::{Redirect, Response};
use uuid::Uuid;

use crate::api::extract::Path;
use crate::console::display::{FormatNumber, FormatTime, HasBadge};
use crate::console::layout::{Layout, html};
use crate::console::notice::Notice;
use crate::console::pages::WHOLE_LIST;
use crate::console::{context::PageContext, fields::Fields, widgets::Pager};
use crate::model::Result;
use crate::services::{page::PageQuery, rejects::RejectView, sources::SourceView};

const UNMATCHED: &str = "unmatched";

#[derive(Template)]
#[template(path = "server/sources.html")]
struct ListPage {
    layout: Layout,
    sources: Vec<SourceView>,
}

#[derive(Template)]
#[template(path = "server/source.html")]
struct SourcePage {
    layout: Layout,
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

pub async fn list(ctx: PageContext) -> Result<Response> {
    let sources = ctx.services.sources.list(&ctx.caller, &WHOLE_LIST).await?.data;
    Ok(html(&ListPage { layout: Layout::server(&ctx, "Sources"), sources }))
}

pub async fn show(mut ctx: PageContext, Path(name): Path<String>) -> Result<Response> {
    let unmatched = ctx.query.raw(UNMATCHED).parse().ok().filter(|count| *count > 0);
    ctx.query = ctx.query.with(UNMATCHED, "");
    let source = ctx.services.sources.get(&ctx.caller, &name).await?;
    let found = ctx.services.rejects.list(&ctx.caller, &name, &ctx.query.page()).await?;
    let pager = ctx.pager(found.next_cursor);
    Ok(html(&SourcePage { layout: Layout::server(&ctx, name), source, rejects: found.data, pager, unmatched }))
}

pub async fn replay(ctx: PageContext, Path(name): Path<String>) -> Result<Redirect> {
    let replayed = ctx.services.rejects.replay(&ctx.caller, &name, &PageQuery::default()).await?;
    let notice = if replayed.next_cursor.is_some() { Notice::PartlyReplayed } else { Notice::Replayed };
    let query = Fields::default().with(UNMATCHED, replayed.unmatched.to_string());
    Ok(notice(replayed.count).redirect_with(&path(&name), &query))
}

pub async fn discard(ctx: PageContext, Path((name, id)): Path<(String, Uuid)>) -> Result<Redirect> {
    ctx.services.rejects.delete(&ctx.caller, &name, id).await?;
    Ok(Notice::Discarded.redirect(&path(&name)))
}
