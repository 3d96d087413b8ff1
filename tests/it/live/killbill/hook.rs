//! A tenant's receiver, which tells the two senders apart.

use std::sync::Arc;

use parking_lot::Mutex;
use serde_json::Value;

use super::KillBill;
use crate::support::{Push, Receiver, Reply, eventually, until};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sender {
    KillBill,
    Pushcart,
}

impl Sender {
    pub fn of(push: &Push) -> Self {
        if push.headers.contains_key("webhook-id") { Self::Pushcart } else { Self::KillBill }
    }
}

pub struct Hook {
    pub tenant: &'static str,
    pub receiver: Receiver,
    accepted: Arc<Mutex<Vec<Push>>>,
}

impl Hook {
    pub async fn of(tenant: &'static str) -> Self {
        let hook = Self { tenant, receiver: Receiver::ok().await, accepted: Arc::default() };
        hook.refuse(|_| false);
        hook
    }

    /// Returns 500 to those pushes, which then do not count as received.
    pub fn refuse(&self, is_refused: fn(&Push) -> bool) {
        let accepted = self.accepted.clone();
        self.receiver.rescript(move |push| {
            if is_refused(push) {
                return Reply::status(500);
            }
            accepted.lock().push(push.clone());
            Reply::status(200)
        });
    }

    pub fn sent_by(&self, sender: Sender) -> Vec<Push> {
        self.accepted.lock().iter().filter(|push| Sender::of(push) == sender).cloned().collect()
    }

    pub fn find(&self, sender: Sender, text: &str) -> Option<Push> {
        self.sent_by(sender).into_iter().find(|push| push.text().contains(text))
    }

    pub async fn wait_for(&self, sender: Sender, text: &str) -> Push {
        eventually(&format!("{} has {text} from {sender:?}", self.tenant), async || self.find(sender, text)).await
    }

    /// Waits until each row of the tenant's history has a push of its own, since equal rows are two events.
    pub async fn has_whole_history(&self, killbill: &KillBill) {
        let fields = |event: &Value| {
            ["eventType", "accountId", "objectType", "objectId", "metaData"].map(|name| event[name].to_string())
        };
        let rows = killbill.history(self.tenant).await;
        assert!(!rows.is_empty());
        until(&format!("{} has all of its {} events", self.tenant, rows.len()), async || {
            let mut received: Vec<_> = self.accepted.lock().iter().map(|push| fields(&push.json())).collect();
            rows.iter().map(fields).all(|row| {
                received.iter().position(|push| *push == row).map(|index| received.swap_remove(index)).is_some()
            })
        })
        .await;
    }
}
