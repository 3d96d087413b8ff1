//! Carries a list's filters and position through the page of one of its rows, so that the way back keeps them.

use crate::console::{context::TenantContext, fields::Fields};
use crate::model::Result;

const LIST: &str = "list";

/// On a list: what to add to the links of its rows.
pub fn for_rows(ctx: &TenantContext) -> String {
    Fields::default().with(LIST, ctx.query.encoded()).to_url("")
}

/// On a row's page: what its forms pass on.
pub fn passed_on(ctx: &TenantContext) -> Fields {
    Fields::default().with(LIST, ctx.query.raw(LIST))
}

/// On a row's page: the link back to the tenant's page `list`.
pub fn way_back(ctx: &TenantContext, list: &str) -> Result<String> {
    Ok(Fields::parse(ctx.query.raw(LIST).as_bytes())?.to_url(&format!("{}/{list}", ctx.base)))
}
