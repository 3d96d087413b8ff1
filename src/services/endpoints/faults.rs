//! All the reasons for which a change to an endpoint would be refused, so that a form can show them at once.

use serde_json::{Map, Value};

use super::{Endpoints, checks::DestinationCheck};
use crate::model::endpoint::EndpointInput;
use crate::model::{Endpoint, Error, Result, Tenant};
use crate::services::{Action, Caller};

/// These take the place of a new endpoint's absent or refused URL while the other members are checked. They need no look-up.
pub const STAND_IN_URL: &str = "https://0.0.0.0/";
const STAND_IN_QUEUE: &str = "sqs+https://0.0.0.0/account/queue";

impl Endpoints {
    /// The first fault of each member, for the endpoint `name` or else for a new one. It changes nothing.
    pub async fn faults(
        &self,
        caller: &Caller,
        tenant: &str,
        name: Option<&str>,
        mut members: Map<String, Value>,
    ) -> Result<Vec<Error>> {
        let tenant = caller.tenant(tenant, Action::Manage).await?;
        let old = name.map(|name| tenant.endpoint_named(name)).transpose()?.map(AsRef::as_ref);
        let (mut faults, mut refused) = (Vec::new(), Vec::<String>::new());
        loop {
            let has_own_url = members.contains_key("url");
            let mut tried = members.clone();
            if old.is_none() {
                let is_queue = members.get("auth").is_some_and(|auth| auth["type"] == "aws");
                tried.entry("url").or_insert(if is_queue { STAND_IN_QUEUE } else { STAND_IN_URL }.into());
            }
            let fault = match self.check_members(caller, &tenant, old, tried, has_own_url).await {
                Ok(()) => return Ok(faults),
                Err(error) if error.is_transient() => return Err(error),
                Err(fault) => fault,
            };
            let member = fault.member().to_owned();
            if refused.contains(&member) {
                return Ok(faults);
            }
            faults.push(fault);
            match member.as_str() {
                "url" => members.shift_remove("url"),
                name if name.bytes().all(|byte| byte.is_ascii_alphabetic()) => members.insert(name.into(), Value::Null),
                _ => return Ok(faults),
            };
            refused.push(member);
        }
    }

    async fn check_members(
        &self,
        caller: &Caller,
        tenant: &Tenant,
        old: Option<&Endpoint>,
        members: Map<String, Value>,
        has_own_url: bool,
    ) -> Result<()> {
        let destination = if has_own_url { DestinationCheck::Whole } else { DestinationCheck::ExceptUrl };
        let destination = destination.if_needed_by(members.keys());
        let new = match old {
            Some(old) => old.with_members(members)?,
            None => Endpoint::create(tenant.id, EndpointInput::from_members(members)?, self.clock.now())?,
        };
        self.check(caller, tenant, old.map(|old| &old.settings), &new, destination).await
    }
}
