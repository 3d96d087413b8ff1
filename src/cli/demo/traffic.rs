//! Generates billing events at a low rate.

use std::time::Duration;

use serde_json::{Value, json};
use tokio::time::{Instant, sleep};

use super::tenants::{DemoTenant, TENANTS};
use crate::config::{DEV_PASSWORD, DEV_USERNAME};
use crate::engine::STALE_TENANT;
use crate::model::{Result, event::parse};
use crate::services::Credentials;
use crate::services::publish::{Addressee, Publisher};

const TICK: Duration = Duration::from_millis(400);
/// So that every page has data from the start.
const INITIAL_EVENTS: usize = 30;
/// The rate of events rises and falls over this time.
const LOAD_PERIOD: Duration = Duration::from_secs(17 * 60);

/// The name of a tenant's own customer, and its email address.
const BUYERS: [(&str, &str); 5] = [
    ("Zephyr Logistics", "accounts@zephyr.example"),
    ("Maple School", "office@maple.example"),
    ("Café Müller", "kasse@mueller.example"),
    ("Orbit Studios", "finance@orbit.example"),
    ("Lakeside Clinic", "billing@lakeside.example"),
];
const PLANS: [&str; 3] = ["starter", "standard", "premium"];

#[derive(Clone, Copy)]
pub enum Format {
    Payload,
    KillBill,
}

struct EventType {
    name: &'static str,
    description: &'static str,
    killbill_name: &'static str,
    object: &'static str,
}

const fn kind(
    name: &'static str,
    killbill_name: &'static str,
    object: &'static str,
    description: &'static str,
) -> EventType {
    EventType { name, description, killbill_name, object }
}

const EVENT_TYPES: [EventType; 6] = [
    kind("invoice.created", "INVOICE_CREATION", "INVOICE", "An invoice was issued."),
    kind("invoice.paid", "INVOICE_PAYMENT_SUCCESS", "INVOICE", "An invoice was paid in full."),
    kind("payment.succeeded", "PAYMENT_SUCCESS", "PAYMENT", "A charge went through."),
    kind("payment.failed", "PAYMENT_FAILED", "PAYMENT", "A charge was declined."),
    kind("subscription.created", "SUBSCRIPTION_CREATION", "SUBSCRIPTION", "A customer subscribed."),
    kind("subscription.cancelled", "SUBSCRIPTION_CANCEL", "SUBSCRIPTION", "A subscription ended."),
];

pub fn catalog(format: Format) -> Value {
    let types = EVENT_TYPES.map(|kind| {
        let mut event = event(format, &kind);
        let name = event["eventType"].clone();
        let example = event.get_mut("payload").map(Value::take).unwrap_or(event);
        json!({ "name": name, "description": kind.description, "example": example })
    });
    json!({ "eventTypes": types })
}

pub async fn generate(publisher: &Publisher) -> Result<()> {
    for kind in EVENT_TYPES.iter().cycle().take(INITIAL_EVENTS) {
        for tenant in &TENANTS {
            publish(publisher, tenant, kind).await?;
        }
    }
    let started_at = Instant::now();
    loop {
        sleep(TICK).await;
        let load = 0.7 + 0.3 * (started_at.elapsed().div_duration_f64(LOAD_PERIOD) * std::f64::consts::TAU).sin();
        for tenant in &TENANTS {
            if rand::random_bool(tenant.event_probability * load) {
                publish(publisher, tenant, &EVENT_TYPES[rand::random_range(0..EVENT_TYPES.len())]).await?;
            }
        }
    }
}

async fn publish(publisher: &Publisher, tenant: &DemoTenant, kind: &EventType) -> Result<()> {
    let admin = Credentials::Basic { user: DEV_USERNAME.into(), password: DEV_PASSWORD.into() };
    let json = event(tenant.format, kind).to_string();
    let read = || async { Ok(parse::parse_request(json.as_bytes())?.into()) };
    match publisher.publish(&admin, Addressee::Tenant(tenant.api_key), read).await {
        // The user may delete a tenant, or give it a catalog that forbids the event.
        Err(error) if error.is_transient() && error.code != STALE_TENANT => Err(error),
        _ => Ok(()),
    }
}

fn event(format: Format, kind: &EventType) -> Value {
    let account = format!("acct_{}", rand::random_range(1001..1040));
    let object = format!("{}_{:08x}", kind.object[..3].to_lowercase(), rand::random::<u32>());
    let mut event =
        json!({ "eventType": kind.killbill_name, "accountId": account, "objectType": kind.object, "objectId": object });
    if let Format::Payload = format {
        let (name, email) = BUYERS[rand::random_range(0..BUYERS.len())];
        let data = json!({
            "id": object,
            "invoice": format!("INV-{}", rand::random_range(1000..1100)),
            "customer": { "account": account, "name": name, "email": email },
            "plan": PLANS[rand::random_range(0..PLANS.len())],
            "amount": rand::random_range(5..200) * 100,
            "currency": "EUR",
        });
        event["eventType"] = kind.name.into();
        event["payload"] = json!({ "type": kind.name, "data": data });
    }
    event
}
