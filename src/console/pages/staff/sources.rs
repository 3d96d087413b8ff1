//! The sources, and the messages that they rejected.

use askama::Template;
use axum::response::{IntoResponse, Redirect, Response};
use uuid::Uuid;

use crate::api::extract::Path;
use crate::console::display::{FormatNumber, FormatTime, HasBadge};
use crate::console::layout::{Layout, html};
use crate::console::notice::Notice;
use crate::console::pages::WHOLE_LIST;
use crate::console::{context::PageContext, fields::Fields, widgets::Pager};
use crate::model::{Error, Result};
use crate::services::rejects::{Discard, RejectCount, RejectView};
use crate::services::{page::PageQuery, sources::SourceView};

const UNMATCHED: &str = "unmatched";
/// A followed Kill Bill may add one for each tenant. Those past this many are folded away.
const OPEN_WARNINGS: usize = 20;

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

#[derive(Template)]
#[template(path = "server/discard.html")]
struct DiscardPage {
    layout: Layout,
    source: String,
    chosen: Vec<Uuid>,
    /// Set if all are to go.
    all: Option<RejectCount>,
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

pub async fn ask_to_discard(ctx: PageContext, Path(source): Path<String>) -> Result<Response> {
    ctx.caller.require_admin()?;
    let kept = ctx.services.rejects.count(&ctx.caller, &source).await?;
    let (chosen, all) = (ids(&ctx.query, "id")?, ctx.query.has_any(&["all"]).then_some(kept));
    if all.as_ref().map_or(chosen.is_empty(), |all| all.count == 0) {
        let notice = if all.is_some() { Notice::Discarded(0) } else { Notice::NoRejectChosen };
        return Ok(notice.redirect(&path(&source)).into_response());
    }
    Ok(html(&DiscardPage { layout: Layout::server(&ctx, "Discard rejects"), source, chosen, all }))
}

pub async fn discard(ctx: PageContext, Path(name): Path<String>, fields: Fields) -> Result<Redirect> {
    let which = match ids(&fields, "through")?.pop() {
        Some(newest) => Discard::Through(newest),
        None => Discard::Chosen(ids(&fields, "id")?),
    };
    let discarded = ctx.services.rejects.discard(&ctx.caller, &name, &which).await?;
    let notice = if discarded.partial { Notice::PartlyDiscarded } else { Notice::Discarded };
    Ok(notice(discarded.count).redirect(&path(&name)))
}

fn ids(fields: &Fields, name: &str) -> Result<Vec<Uuid>> {
    fields.all(name).map(|id| id.parse().map_err(|_| Error::invalid("is not a reject's id").at(name))).collect()
}
