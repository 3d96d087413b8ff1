//! The addresses of embedded pages: a tenant's own, with a mark after its id.
//!
//! An embedded session's cookie has that path. So one browser can hold such a session for each of several tenants, and
//! a session of staff beside them, and none is ever taken for another. Pages write their paths without the mark.

use axum::response::Response;

use super::context::tenant_path;
use crate::api;
use crate::model::{Result, TenantId};

const MARK: &str = "~embedded";

/// On a response that the pages of `console.embed_origins` may frame.
#[derive(Clone, Copy)]
pub struct Frameable;

pub fn path(tenant: TenantId) -> String {
    tenant_path(tenant) + MARK
}

/// The tenant that this is an embedded page of.
pub fn tenant_in(path: &str) -> Option<TenantId> {
    path.strip_prefix("/console/tenants/")?.split(['/', '?']).next()?.strip_suffix(MARK)?.parse().ok()
}

/// For a path of which [`tenant_in`] knows the tenant, or for the part of it that names the tenant.
pub fn without_mark(path: &str) -> String {
    path.replacen(MARK, "", 1)
}

/// Makes the response's links to the tenant's pages lead to the embedded ones.
pub async fn add_marks(tenant: TenantId, response: Response) -> Result<Response> {
    let start = tenant_path(tenant);
    let place = |path: &str| path.strip_prefix(&start).filter(|rest| !rest.starts_with(MARK)).map(|_| start.len());
    api::insert_in_paths(response, MARK, place).await
}
