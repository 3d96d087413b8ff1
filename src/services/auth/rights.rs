//! What each scope allows.

use crate::store::{server_key::KeyScope, token::Scope};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Metrics,
    Publish,
    Relay,
    Read,
    /// Receive and acknowledge the events of a `pull:` endpoint.
    Pull,
    /// Retry, cancel, recover, test, pause and resume.
    Support,
    /// Change endpoints and the schedule, and see endpoints' secrets.
    Manage,
    /// What needs the API secret: tokens, the secret itself, the profile, the catalog, erasure and Kill Bill's keys.
    Own,
}

impl Action {
    pub(super) fn is_open_to_token(self, scope: Scope) -> bool {
        match scope {
            Scope::Publish => self == Self::Publish,
            Scope::Relay => self == Self::Relay,
            Scope::Read => self == Self::Read,
            Scope::Manage => matches!(self, Self::Read | Self::Pull | Self::Support | Self::Manage),
            Scope::Pull => self == Self::Pull,
        }
    }

    pub(super) fn is_open_to_key(self, scope: KeyScope) -> bool {
        match scope {
            KeyScope::Metrics => self == Self::Metrics,
            KeyScope::Publish => self == Self::Publish,
            KeyScope::Read => matches!(self, Self::Metrics | Self::Read),
            KeyScope::Support => matches!(self, Self::Metrics | Self::Read | Self::Support),
            KeyScope::Provision | KeyScope::Admin => self != Self::Relay,
        }
    }

    pub(super) fn needs_of_tenant(self) -> &'static str {
        match self {
            Self::Metrics => self.needs_of_server(),
            Self::Publish => "a token of scope publish, or the API secret",
            Self::Relay => "a token of scope relay",
            Self::Read => "a token of scope read or manage, or the API secret",
            Self::Support | Self::Manage => "a token of scope manage, or the API secret",
            Self::Pull => "a token of scope pull or manage, or the API secret",
            Self::Own => "the API secret",
        }
    }

    pub(super) fn needs_of_server(self) -> &'static str {
        match self {
            Self::Metrics => "a server key of scope metrics, read, support, provision or admin",
            Self::Publish => "a server key of scope publish, provision or admin",
            Self::Relay => self.needs_of_tenant(),
            Self::Read => "a server key of scope read, support, provision or admin",
            Self::Support => "a server key of scope support, provision or admin",
            Self::Pull | Self::Manage | Self::Own => "a server key of scope provision or admin",
        }
    }
}
