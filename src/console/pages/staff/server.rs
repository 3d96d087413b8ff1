//! The admin's lists of nodes and of plugins.

use askama::Template;
use axum::response::Response;

use crate::console::display::{self, FormatTime};
use crate::console::layout::{Layout, html};
use crate::console::pages::WHOLE_LIST;
use crate::console::{context::PageContext, widgets::Pager};
use crate::model::Result;
use crate::services::{monitoring::NodeView, plugins::PluginView};

#[derive(Template)]
#[template(path = "server/nodes.html")]
struct NodesPage {
    layout: Layout,
    nodes: Vec<NodeView>,
    pager: Pager,
}

#[derive(Template)]
#[template(path = "server/plugins.html")]
struct PluginsPage {
    layout: Layout,
    plugins: Vec<PluginView>,
    default_chain: Vec<String>,
}

pub async fn nodes(ctx: PageContext) -> Result<Response> {
    let found = ctx.services.monitoring.nodes(&ctx.caller, &ctx.query.page()).await?;
    let pager = ctx.pager(found.next_cursor);
    Ok(html(&NodesPage { layout: Layout::server(&ctx, "Nodes"), nodes: found.data, pager }))
}

pub async fn plugins(ctx: PageContext) -> Result<Response> {
    let plugins = ctx.services.plugins.list(&ctx.caller, &WHOLE_LIST).await?.data;
    let default_chain = ctx.services.plugins.default_chain().to_vec();
    Ok(html(&PluginsPage { layout: Layout::server(&ctx, "Plugins"), plugins, default_chain }))
}
