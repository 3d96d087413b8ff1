//! Who may do what, and the changes that they make to tenants. The API and the console both come through here.

pub mod audit_log;
mod authenticate;
mod caller;
mod change;
pub mod deliveries;
pub mod endpoints;
pub mod events;
mod hashing;
pub mod nodes;
pub mod page;
pub mod recorder;
pub mod recover;
pub mod replay;
pub mod schedule;
pub mod span;
pub mod stats;
pub mod tenants;
pub mod tokens;
pub mod values;

pub use self::{
    audit_log::audit,
    authenticate::{Authenticator, Credentials, authenticate, resume, unauthenticated},
    caller::{Action, Caller, Identity},
    change::{Change, tenant_changes},
    tenants::create_dev_tenant,
};
