//! Between the fields of a tenant's form and the members that they change.

use serde_json::{Map, Value, json};

use crate::console::{edit::Edit, fields::Fields};
use crate::model::profile::TenantProfile;
use crate::model::{Error, Result, limits::check_name, merge_patch};
use crate::services::tenants::TenantView;

/// A tenant cannot change its own limits and alerts, so its form has no such fields.
pub fn fields(tenant: &TenantView, for_staff: bool) -> Fields {
    let mut fields = Fields::default();
    for (name, text) in [("name", &tenant.name), ("externalKey", &tenant.external_key)] {
        // A browser would drop line ends from these, which would then count as a change.
        fields.add(name, text.as_deref().unwrap_or_default().replace(['\r', '\n'], " "));
    }
    if for_staff {
        let limits = [
            ("limits.eventsPerSecond", tenant.limits.events_per_second),
            ("limits.endpoints", tenant.limits.endpoints),
            ("limits.endpointRate", tenant.limits.endpoint_rate),
        ];
        for (name, limit) in limits {
            fields.add(name, limit.map(|limit| limit.to_string()).unwrap_or_default());
        }
        fields.add("alertEmails", tenant.alert_emails.join("\n"));
    }
    fields
}

/// The merge patch of what the user has changed, or every reason against it.
pub fn patch(edit: &Edit) -> Result<Map<String, Value>, Vec<Error>> {
    let (typed, mut patch, mut errors) = (edit.merged(), Map::new(), edit.conflicts());
    for name in edit.changed() {
        let (text, limit_name) = (typed.text(name), name.strip_prefix("limits."));
        let value = match (name, limit_name) {
            ("name" | "externalKey", _) => check_name(name, text.as_deref().unwrap_or_default()).map(|()| json!(text)),
            ("alertEmails", _) => addresses(typed.raw(name)),
            (_, Some(member)) => limit(member, text),
            _ => continue,
        };
        match (value, limit_name) {
            (Ok(value), Some(member)) => patch.entry("limits").or_insert(json!({}))[member] = value,
            (Ok(value), None) => drop(patch.insert(name.to_owned(), value)),
            (Err(error), _) => errors.push(error),
        }
    }
    if errors.is_empty() { Ok(patch) } else { Err(errors) }
}

fn limit(member: &str, text: Option<String>) -> Result<Value> {
    let number = text.map(|text| text.parse::<u32>()).transpose();
    let number = number.map_err(|_| Error::invalid(format!("limits.{member}: must be a whole number, or empty")))?;
    let checked = TenantProfile::checked(None, None, Some(merge_patch::read(json!({ member: number }))?), None);
    checked.map(|_| json!(number)).map_err(|error| Error::invalid(error.detail.replace("or null", "or empty")))
}

fn addresses(text: &str) -> Result<Value> {
    let check = |addresses: Vec<String>| TenantProfile::checked(None, None, None, Some(addresses));
    let given = text.split([',', ';', ' ', '\t', '\n']).filter(|address| !address.is_empty());
    if let Some(wrong) = given.clone().find(|address| check(vec![(*address).to_owned()]).is_err()) {
        let start = &wrong[..wrong.floor_char_boundary(100)];
        return Err(Error::invalid(format!("alertEmails: “{start}” is not an email address")));
    }
    Ok(check(given.map(str::to_owned).collect())?.alert_emails.into())
}
