//! Runs Pushcart inside a program, with a handler that gets events with no HTTP request.
//!
//! It takes its settings as `pushcart serve` does. As the admin, give a tenant an endpoint with the URL
//! `handler:ledger`. Then publish `{"eventType":"invoice.paid","payload":{"cents":4990}}`.

use std::{collections::HashMap, sync::Mutex, time::Duration};

use pushcart::{
    Config, Server,
    plugin::{Call, DeliveryContext, HandlerError, NotificationPlugin, Registry, async_trait},
};

#[derive(serde::Deserialize)]
struct Payment {
    cents: u32,
}

/// Each tenant's payments, by event id: an event can come twice, and must count once.
#[derive(Default)]
struct Ledger(Mutex<HashMap<String, HashMap<String, u32>>>);

#[async_trait]
impl NotificationPlugin for Ledger {
    async fn on_event(&self, call: Call<DeliveryContext>) -> Result<(), HandlerError> {
        if call.config.as_deref() == Some("closed") {
            let later = [Duration::from_secs(2), Duration::from_hours(1), Duration::from_hours(24)];
            return Err(HandlerError::retry_on("the books are closed", later));
        }
        // `?` makes a plain failure, which is retried immediately.
        let payment: Payment = serde_json::from_str(call.context.payload.get())?;

        let mut tenants = self.0.lock().map_err(|_| "an earlier call panicked")?;
        let payments = tenants.entry(call.context.tenant_id).or_default();
        payments.insert(call.context.event_id, payment.cents);
        println!("Balance: {} cents", payments.values().copied().map(u64::from).sum::<u64>());
        Ok(())
    }
}

pub fn plugins() -> Registry {
    Registry::default().notification("ledger", Ledger::default())
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let server = Server::builder(Config::load(None)?).plugins(plugins()).start().await?;
    println!("Listening on {}", server.url());
    tokio::signal::ctrl_c().await?;
    server.stop().await;
    Ok(())
}
