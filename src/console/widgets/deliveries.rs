use askama::{Template, filters::HtmlSafe};

use crate::console::context::TenantContext;
use crate::console::display::{DisplayName, FormatTime, HasBadge};
use crate::services::deliveries::{DeliveryState, DeliveryView};

#[derive(Template)]
#[template(path = "widgets/deliveries.html")]
pub struct DeliveryTable {
    base: String,
    /// Each with its endpoint's name.
    rows: Vec<(DeliveryView, String)>,
    names_endpoints: bool,
}

impl HtmlSafe for DeliveryTable {}

impl DeliveryTable {
    pub fn new(ctx: &TenantContext, deliveries: Vec<DeliveryView>) -> Self {
        let row = |delivery: DeliveryView| {
            let endpoint = ctx.tenant.endpoint(delivery.endpoint_id);
            (delivery, endpoint.map_or_else(|| "A deleted endpoint".into(), |endpoint| endpoint.view().name()))
        };
        Self { base: ctx.base.clone(), rows: deliveries.into_iter().map(row).collect(), names_endpoints: true }
    }

    pub fn of_one_endpoint(self) -> Self {
        Self { names_endpoints: false, ..self }
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }
}
