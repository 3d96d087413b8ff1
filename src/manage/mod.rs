//! Who may do what, and the changes that they make to tenants. The API and the console both come through here.

pub mod audit_log;
mod authenticate;
mod caller;
mod change;
pub mod endpoints;
mod hashing;
pub mod page;
pub mod schedule;
pub mod tenants;
pub mod tokens;
pub mod values;

pub use audit_log::audit;
pub use authenticate::{Authenticator, Credentials, authenticate, resume, unauthenticated};
pub use caller::{Action, Caller, Identity};
pub use change::{Change, tenant_changes};
pub use tenants::create_dev_tenant;
