use askama::{Template, filters::HtmlSafe};

use crate::console::display::{DisplayName, FormatTime, HasBadge};
use crate::console::{context::TenantContext, wording};
use crate::services::deliveries::{DeliveryState, DeliveryView};

#[derive(Template)]
#[template(path = "widgets/deliveries.html")]
pub struct DeliveryTable {
    base: String,
    /// Each with its endpoint's name.
    rows: Vec<(DeliveryView, String)>,
    names_endpoints: bool,
    /// What ends the link of each row.
    query: String,
}

impl HtmlSafe for DeliveryTable {}

impl DeliveryTable {
    pub fn new(ctx: &TenantContext, deliveries: Vec<DeliveryView>) -> Self {
        let row = |delivery: DeliveryView| {
            let endpoint = ctx.tenant.endpoint(delivery.endpoint_id);
            (delivery, endpoint.map_or_else(|| "A deleted endpoint".into(), |endpoint| endpoint.view().name()))
        };
        let rows = deliveries.into_iter().map(row).collect();
        Self { base: ctx.base.clone(), rows, names_endpoints: true, query: String::new() }
    }

    pub fn with_query(self, query: String) -> Self {
        Self { query, ..self }
    }

    pub fn of_one_endpoint(self) -> Self {
        Self { names_endpoints: false, ..self }
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }
}
