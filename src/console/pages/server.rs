//! The admin's lists of nodes and of plugins.

use askama::Template;
use axum::response::Response;

use super::WHOLE_LIST;
use crate::{
    console::{
        frame::{Frame, html},
        show::{self, Moment},
        visit::Visit,
        widgets::Pager,
    },
    error::Result,
    services::{monitoring::NodeView, plugins::PluginView},
};

#[derive(Template)]
#[template(path = "server/nodes.html")]
struct NodesPage {
    frame: Frame,
    nodes: Vec<NodeView>,
    pager: Pager,
}

#[derive(Template)]
#[template(path = "server/plugins.html")]
struct PluginsPage {
    frame: Frame,
    plugins: Vec<PluginView>,
    default_chain: Vec<String>,
}

pub async fn nodes(visit: Visit) -> Result<Response> {
    let found = visit.services.monitoring.nodes(&visit.caller, &visit.query.page()).await?;
    let pager = visit.pager(found.next_cursor);
    Ok(html(&NodesPage { frame: Frame::server(&visit, "Nodes"), nodes: found.data, pager }))
}

pub async fn plugins(visit: Visit) -> Result<Response> {
    let plugins = visit.services.plugins.list(&visit.caller, &WHOLE_LIST).await?.data;
    let default_chain = visit.services.plugins.default_chain().to_vec();
    Ok(html(&PluginsPage { frame: Frame::server(&visit, "Plugins"), plugins, default_chain }))
}
