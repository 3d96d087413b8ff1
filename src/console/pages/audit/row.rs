//! An audit entry as one reader sees it: with names for ids, and links to what they can open.

use std::collections::HashMap;

use askama::{Template, filters::HtmlSafe};
use uuid::Uuid;

use super::{actions, details};
use crate::console::pages::staff::sources;
use crate::console::{ROOT, context::tenant_path, display::DisplayName};
use crate::model::{DeliveryId, EndpointId, EventId, Tenant, Time};
use crate::services::audit_log::{AuditEntry, Names};
use crate::services::{Action, Caller};

pub const BY_LINK: &str = "Someone signed in by link";
pub const BY_SECRET: &str = "The API secret";

pub struct Row {
    pub at: Time,
    pub action: String,
    pub object: Option<Named>,
    pub tenant: Option<Named>,
    pub actor: String,
    pub details: String,
}

#[derive(Template)]
#[template(
    ext = "html",
    source = r#"{% if let Some(href) = href %}<a href="{{ href }}" title="{{ name }}"><bdi>{{ name }}</bdi></a>
        {%- else %}<bdi title="{{ name }}">{{ name }}</bdi>{% endif %}"#
)]
pub struct Named {
    name: String,
    href: Option<String>,
}

impl HtmlSafe for Named {}

fn named(name: impl Into<String>, href: Option<String>) -> Named {
    Named { name: name.into(), href }
}

pub struct Reader<'a> {
    caller: &'a Caller,
    is_staff: bool,
    product: &'a str,
    names: &'a Names,
    /// By object, the newest name that an entry of this page has recorded. It serves for what is gone.
    recorded: HashMap<&'a str, &'a str>,
}

impl<'a> Reader<'a> {
    pub fn new(caller: &'a Caller, product: &'a str, names: &'a Names, entries: &'a [AuditEntry]) -> Self {
        let name_in = |entry: &'a AuditEntry| {
            let name = ["name", "apiKey", "origin"].iter().find_map(|member| entry.details[member].as_str())?;
            Some((entry.object.as_str(), name))
        };
        let recorded = entries.iter().rev().filter_map(name_in).collect();
        Self { caller, is_staff: caller.is_staff(), product, names, recorded }
    }

    pub fn row(&self, entry: &AuditEntry) -> Row {
        let tenant = entry.tenant_id.and_then(|id| self.names.tenants.get(&id));
        Row {
            at: entry.at,
            action: actions::words(&entry.action, self.is_staff).to_owned(),
            object: match (tenant, entry.tenant_id) {
                (Some(tenant), _) => self.object_in_tenant(entry, tenant),
                (None, Some(_)) => Some(named(&entry.object, None)),
                (None, None) => self.object_of_server(entry),
            },
            tenant: entry.tenant_id.map(|id| {
                named(tenant.map_or_else(|| id.to_string(), |it| it.api_key.clone()), tenant.map(|_| tenant_path(id)))
            }),
            actor: self.actor(&entry.actor),
            details: details::line(entry, self.is_staff),
        }
    }

    fn actor(&self, actor: &str) -> String {
        match actor.split_once(':').unwrap_or((actor, "")) {
            ("token", id) => format!("Token {}", self.name_of(id).unwrap_or_else(|| short(id))),
            ("tenant", _) if !self.is_staff => BY_SECRET.into(),
            ("link", _) if !self.is_staff => BY_LINK.into(),
            _ if !self.is_staff => self.product.into(),
            ("admin", _) => "Admin".into(),
            ("tenant", api_key) => format!("Tenant {api_key}"),
            ("key", name) => format!("Key {name}"),
            ("link", name) => format!("Link of {name}"),
            ("source", name) => format!("Source {name}"),
            _ => actor.into(),
        }
    }

    /// `None` where the object is the tenant itself.
    fn object_in_tenant(&self, entry: &AuditEntry, tenant: &Tenant) -> Option<Named> {
        let (object, base) = (entry.object.as_str(), tenant_path(tenant.id));
        let endpoint_name = |id: EndpointId| tenant.endpoint(id).map(|endpoint| endpoint.view().name());
        let event_type = |id: EventId| self.names.event_types.get(&id);
        if let Ok(delivery) = object.parse::<DeliveryId>() {
            let to = endpoint_name(delivery.endpoint).unwrap_or_else(|| "a deleted endpoint".into());
            return Some(match event_type(delivery.event) {
                Some(name) => named(format!("{name} to {to}"), Some(format!("{base}/deliveries/{delivery}"))),
                None => named(format!("Event {} to {to}", short(&delivery.event.to_string())), None),
            });
        }
        Some(match entry.action.split('.').next().unwrap_or_default() {
            "endpoint" => match object.parse().ok().and_then(endpoint_name) {
                Some(name) => named(name, Some(format!("{base}/endpoints/{object}"))),
                None => self.gone(object, "deleted"),
            },
            "event" => match object.parse().ok().and_then(event_type) {
                Some(name) => named(name, Some(format!("{base}/events/{object}"))),
                None => named(format!("Event {}", short(object)), None),
            },
            "token" if self.exists(object) => named(
                self.name_of(object).unwrap_or_else(|| short(object)),
                self.caller.may(Action::Own).then(|| format!("{base}/settings/tokens")),
            ),
            "token" => self.gone(object, "no longer valid"),
            "schedule" => named("Retry schedule", Some(format!("{base}/schedule"))),
            "catalog" => named("Event types", Some(format!("{base}/catalog"))),
            "tenant" if entry.action == "tenant.recover" => self.recovery(object, &base)?,
            "tenant" => return None,
            _ => named(object, None),
        })
    }

    fn object_of_server(&self, entry: &AuditEntry) -> Option<Named> {
        let object = entry.object.as_str();
        Some(match entry.action.split('.').next().unwrap_or_default() {
            "key" => match self.name_of(object) {
                Some(name) => named(name, self.caller.is_admin().then(|| format!("{ROOT}/keys"))),
                None => self.gone(object, "no longer valid"),
            },
            "tenant" => named(entry.details["apiKey"].as_str().unwrap_or(object), None),
            "server" => self.recovery(object, ROOT)?,
            "catalog" => named("The server's catalog", Some(format!("{ROOT}/catalog"))),
            "broadcast" => return None,
            "reject" => {
                let source = entry.details["source"].as_str().unwrap_or(object);
                named(source, Some(sources::path(source)))
            }
            _ => named(object, None),
        })
    }

    fn recovery(&self, id: &str, base: &str) -> Option<Named> {
        self.exists(id).then(|| named("see its progress", Some(format!("{base}/recover/{id}"))))
    }

    fn gone(&self, object: &str, fate: &str) -> Named {
        let name = self.recorded.get(object).map_or_else(|| short(object), |name| (*name).to_owned());
        named(format!("{name} ({fate})"), None)
    }

    fn exists(&self, id: &str) -> bool {
        id.parse::<Uuid>().is_ok_and(|id| self.names.others.contains_key(&id))
    }

    fn name_of(&self, id: &str) -> Option<String> {
        self.names.others.get(&id.parse::<Uuid>().ok()?)?.clone().filter(|name| !name.is_empty())
    }
}

/// The end of an id, since those of one minute begin alike.
fn short(id: &str) -> String {
    format!("…{}", id.get(id.len().saturating_sub(8)..).unwrap_or(id))
}
