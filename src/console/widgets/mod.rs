//! Parts that several pages share. Each is a template that escapes its own content, hence `HtmlSafe`.

mod activity;
mod chart;
mod deliveries;
mod json;
pub mod preview;
pub mod recovery;

use askama::{Template, filters::HtmlSafe};

pub use self::activity::{Activity, Figure, Range};
pub use self::{deliveries::DeliveryTable, json::JsonBlock};

#[derive(Template)]
#[template(path = "widgets/pager.html")]
pub struct Pager {
    pub first: Option<String>,
    pub next: Option<String>,
}

impl HtmlSafe for Pager {}

/// Links of which one is selected.
#[derive(Template)]
#[template(path = "widgets/tabs.html")]
pub struct Tabs {
    pub label: &'static str,
    pub tabs: Vec<Tab>,
}

impl HtmlSafe for Tabs {}

pub struct Tab {
    pub label: &'static str,
    pub href: String,
    pub current: bool,
}
