//! The servers that share the database.

use chrono::{DateTime, Utc};
use serde::Serialize;
use utoipa::ToSchema;

use super::{
    Caller,
    page::{Page, PageQuery},
};
use crate::{app::App, error::Result, model::ids::NodeId, store::stats::nodes};

#[derive(Clone, Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[schema(as = Node)]
pub struct NodeView {
    pub id: NodeId,
    pub name: String,
    pub version: String,
    pub started_at: DateTime<Utc>,
    /// Its latest heartbeat.
    pub seen_at: DateTime<Utc>,
}

pub async fn list(app: &App, caller: &Caller, page: &PageQuery) -> Result<Page<NodeView>> {
    caller.require_admin()?;
    let (limit, before) = (page.limit()?, page.cursor()?);
    let rows = nodes::list(&mut *app.db.conn().await?, before, limit + 1).await?;
    let views = rows.into_iter().map(|row| NodeView {
        id: row.id,
        name: row.name,
        version: row.version,
        started_at: row.started_at,
        seen_at: row.seen_at,
    });
    Ok(Page::new(views.collect(), limit, |node| node.id))
}
