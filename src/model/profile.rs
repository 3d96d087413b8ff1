//! What is said about a tenant, and the limits that it has.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::limits::{ENDPOINTS_PER_TENANT, EVENTS_PER_SECOND, check_name};
use super::metadata::{self, Metadata};
use super::{Error, Result, endpoint::Rate};

const MAX_ALERT_EMAILS: usize = 10;

/// Where one is null, the server's setting applies.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct TenantLimits {
    /// Events that may be published a second, across all nodes, with a burst of ten seconds' worth.
    #[schema(minimum = 1, maximum = 10_000_000)]
    pub events_per_second: Option<u32>,
    #[schema(maximum = 1000)]
    pub endpoints: Option<u32>,
    /// The `rateLimit` of each endpoint that has none, but for pull endpoints. Left out if there is none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(minimum = 1, maximum = 1_000_000)]
    pub endpoint_rate: Option<u32>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct TenantProfile {
    pub name: Option<String>,
    pub metadata: Metadata,
    pub limits: TenantLimits,
    pub alert_emails: Vec<String>,
}

impl TenantLimits {
    fn check(self) -> Result<Self> {
        if self.events_per_second.is_some_and(|rate| !(1..=EVENTS_PER_SECOND).contains(&rate)) {
            let cause = format!("must be from 1 to {EVENTS_PER_SECOND}, or null for the server's");
            return Err(Error::invalid(cause).at("limits.eventsPerSecond"));
        }
        if self.endpoints.is_some_and(|count| count as usize > ENDPOINTS_PER_TENANT) {
            return Err(Error::invalid(format!("limits.endpoints: must be from 0 to {ENDPOINTS_PER_TENANT}")));
        }
        self.endpoint_rate.map_or(Ok(()), |rate| Rate::from(rate).check("limits.endpointRate"))?;
        Ok(self)
    }
}

impl TenantProfile {
    /// From the members of a request.
    pub fn checked(
        name: Option<String>,
        metadata: Option<Metadata>,
        limits: Option<TenantLimits>,
        alert_emails: Option<Vec<String>>,
    ) -> Result<Self> {
        check_name("name", name.as_deref().unwrap_or_default())?;
        metadata.as_ref().map_or(Ok(()), metadata::check)?;
        Ok(Self {
            name,
            metadata: metadata.unwrap_or_default(),
            limits: limits.unwrap_or_default().check()?,
            alert_emails: checked_addresses(&alert_emails.unwrap_or_default())?,
        })
    }

    /// Roughly its memory.
    pub fn bytes(&self) -> usize {
        self.name.iter().chain(&self.alert_emails).map(String::len).sum::<usize>() + metadata::bytes(&self.metadata)
    }
}

/// Trimmed, and each once.
fn checked_addresses(given: &[String]) -> Result<Vec<String>> {
    if given.len() > MAX_ALERT_EMAILS {
        return Err(Error::invalid(format!("alertEmails: more than the limit of {MAX_ALERT_EMAILS}")));
    }
    let mut addresses: Vec<String> = Vec::new();
    for (index, address) in given.iter().map(|address| address.trim()).enumerate() {
        let field = format!("alertEmails[{index}]");
        check_name(&field, address)?;
        if address.contains(char::is_control) || address.parse::<lettre::Address>().is_err() {
            return Err(Error::invalid("must be one email address alone, such as ops@example.com").at(field));
        }
        if !addresses.iter().any(|other| other.eq_ignore_ascii_case(address)) {
            addresses.push(address.to_owned());
        }
    }
    Ok(addresses)
}
