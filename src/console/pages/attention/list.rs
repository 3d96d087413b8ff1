//! All that needs attention, a page at a time.

use askama::Template;
use axum::response::Response;

use super::{Alert, Attention, cause, endpoint_path, server_alerts, unchecked_alert};
use crate::console::context::{PageContext, TenantContext};
use crate::console::display::{self, DisplayName, FormatNumber, FormatTime, HasBadge};
use crate::console::fields::FormState;
use crate::console::layout::{Layout, html};
use crate::console::widgets::{Pager, Tab, Tabs};
use crate::model::{Error, Result, concern::Concern};
use crate::services::concerns::{ConcernFilter, ConcernedEndpoint};

const TITLE: &str = "Needs attention";
const CONCERNS: [Concern; 7] = [
    Concern::Down,
    Concern::Failing,
    Concern::Delayed,
    Concern::Paused,
    Concern::Disabled,
    Concern::Failures,
    Concern::Retrying,
];

#[derive(Template)]
#[template(path = "attention.html")]
struct ListPage {
    layout: Layout,
    of_all_tenants: bool,
    others: Attention,
    concerns: Tabs,
    form: FormState,
    is_narrowed: bool,
    is_complete: bool,
    rows: Vec<ConcernedEndpoint>,
    pager: Pager,
}

pub async fn of_server(ctx: PageContext) -> Result<Response> {
    page(&ctx, Layout::server(&ctx, TITLE), None, server_alerts(&ctx).await?).await
}

pub async fn of_tenant(ctx: TenantContext) -> Result<Response> {
    page(&ctx, Layout::tenant(&ctx, TITLE), Some(&ctx.tenant_id), Vec::new()).await
}

async fn page(ctx: &PageContext, layout: Layout, tenant: Option<&str>, mut alerts: Vec<Alert>) -> Result<Response> {
    let parse = |word| {
        let words = CONCERNS.map(|concern| display::variant_name(&concern));
        let found = words.iter().position(|known| *known == word).map(|index| CONCERNS[index]);
        found.ok_or_else(|| Error::invalid(format!("concern: must be one of {}", words.join(", "))))
    };
    let concern = ctx.query.text("concern").map(parse).transpose()?;
    let filter = ConcernFilter { concern, tenant_text: ctx.query.text("tenant").filter(|_| tenant.is_none()) };
    let findings = ctx.services.concerns.list(&ctx.caller, tenant, &filter, &ctx.query.page()).await?;
    alerts.extend(unchecked_alert(&layout.base, &findings));

    let tab = |label, word: &str, current| Tab { label, href: ctx.link("concern", word), current };
    let tabs = CONCERNS.map(|it| tab(it.badge().label, &display::variant_name(&it), concern == Some(it)));
    Ok(html(&ListPage {
        layout,
        of_all_tenants: tenant.is_none(),
        others: Attention { title: "Apart from endpoints", alerts, list: None, has_more: false },
        concerns: Tabs { label: "State", tabs: [tab("All", "", concern.is_none())].into_iter().chain(tabs).collect() },
        form: FormState::new(ctx.query.clone()),
        is_narrowed: ctx.query.has_any(&["concern", "tenant", "cursor"]),
        is_complete: findings.is_complete,
        rows: findings.page.data,
        pager: ctx.pager(findings.page.next_cursor),
    }))
}
