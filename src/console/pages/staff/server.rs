//! The lists of nodes, shards and plugins.

use askama::Template;
use axum::response::Response;

use crate::console::display::{self, FormatNumber, FormatTime};
use crate::console::layout::{Layout, html};
use crate::console::pages::WHOLE_LIST;
use crate::console::widgets::{Pager, Tabs};
use crate::console::{ROOT, context::PageContext};
use crate::model::Result;
use crate::services::monitoring::{NodeView, ShardView};
use crate::services::plugins::PluginView;

#[derive(Template)]
#[template(path = "server/nodes.html")]
struct NodesPage {
    layout: Layout,
    tabs: Tabs,
    nodes: Vec<NodeView>,
    pager: Pager,
}

#[derive(Template)]
#[template(path = "server/shards.html")]
struct ShardsPage {
    layout: Layout,
    tabs: Tabs,
    shards: Vec<ShardView>,
}

impl ShardsPage {
    fn size(shard: &ShardView) -> String {
        let Some(bytes) = shard.bytes else { return display::NOTHING.into() };
        let (unit, shift) =
            [("GiB", 30), ("MiB", 20)].into_iter().find(|(_, shift)| bytes >> shift > 0).unwrap_or(("KiB", 10));
        format!("{:.1} {unit}", bytes as f64 / f64::from(1 << shift))
    }
}

#[derive(Template)]
#[template(path = "server/plugins.html")]
struct PluginsPage {
    layout: Layout,
    tabs: Tabs,
    plugins: Vec<PluginView>,
    default_chain: Vec<String>,
}

pub async fn nodes(ctx: PageContext) -> Result<Response> {
    let found = ctx.services.monitoring.nodes(&ctx.caller, &ctx.query.page()).await?;
    let pager = ctx.pager(found.next_cursor);
    Ok(html(&NodesPage { layout: Layout::server(&ctx, "Nodes"), tabs: tabs(&ctx), nodes: found.data, pager }))
}

pub async fn shards(ctx: PageContext) -> Result<Response> {
    let shards = ctx.services.monitoring.shards(&ctx.caller, &WHOLE_LIST).await?.data;
    Ok(html(&ShardsPage { layout: Layout::server(&ctx, "Shards"), tabs: tabs(&ctx), shards }))
}

pub async fn plugins(ctx: PageContext) -> Result<Response> {
    let plugins = ctx.services.plugins.list(&ctx.caller, &WHOLE_LIST).await?.data;
    let default_chain = ctx.services.plugins.default_chain().to_vec();
    Ok(html(&PluginsPage { layout: Layout::server(&ctx, "Plugins"), tabs: tabs(&ctx), plugins, default_chain }))
}

fn tabs(ctx: &PageContext) -> Tabs {
    super::tabs(ctx, ROOT, &[("Nodes", "/nodes"), ("Shards", "/shards"), ("Plugins", "/plugins")])
}
