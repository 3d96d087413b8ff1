//! The settings of a `pull:` endpoint.

use super::settings::MAX_IN_FLIGHT;
use super::{Format, Method, Settings, Target};
use crate::model::{Error, Result};

impl Settings {
    pub fn is_pull(&self) -> bool {
        matches!(self.target, Target::Pull)
    }

    /// How many deliveries its pollers may hold at once. The highest `maxInFlight` sets no limit.
    pub fn max_leased(&self) -> Option<u32> {
        (self.max_in_flight < MAX_IN_FLIGHT).then_some(self.max_in_flight)
    }

    pub fn limits_pollers(&self) -> bool {
        self.max_leased().is_some() || self.rate_limit.is_some()
    }

    /// Refuses the members that would do nothing.
    pub(super) fn check_fits_pull(&self) -> Result<()> {
        let members = [
            ("batch", self.batch.is_some()),
            ("transform", self.transform.is_some()),
            ("format", self.format != Format::default()),
            ("method", self.method != Method::default()),
            ("headers", !self.headers.is_empty()),
            ("auth", self.auth.is_some()),
            ("tls", self.tls.is_some()),
            ("extraSignature", self.extra_signature.is_some()),
            ("plugin", self.plugin),
        ];
        match members.into_iter().find(|(_, is_set)| *is_set && self.is_pull()) {
            Some((name, _)) => {
                Err(Error::invalid("a pull: endpoint is sent no request, so it cannot have this").at(name))
            }
            None => Ok(()),
        }
    }
}
