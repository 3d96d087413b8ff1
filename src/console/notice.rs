//! What a page says about the form that led to it.

use axum::response::Redirect;
use serde::{Deserialize, Serialize};

use super::display::{FormatNumber, Severity};
use super::fields::Fields;

/// Passed in the URL by name, so that nobody can put text of their own on a page.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(tag = "done", content = "count", rename_all = "kebab-case")]
pub enum Notice {
    Created,
    Saved,
    Unchanged,
    Subscribed,
    Deleted,
    Paused,
    Resumed,
    Rotated,
    Tested,
    TestFailed,
    Retried,
    Queued,
    Cancelled,
    CancelledWhileSending,
    Erased,
    Uploaded,
    KeyDeleted,
    TokenRevoked,
    TenantDeleted,
    NoRejectChosen,
    Discarded(u64),
    PartlyDiscarded(u64),
    Replayed(u64),
    PartlyReplayed(u64),
}

impl Notice {
    pub fn redirect(self, path: &str) -> Redirect {
        self.redirect_with(path, &Fields::default())
    }

    pub fn redirect_with(self, path: &str, query: &Fields) -> Redirect {
        let named = serde_json::to_value(self).unwrap_or_default();
        let count = named["count"].as_u64().map(|count| count.to_string()).unwrap_or_default();
        let query = query.with("done", named["done"].as_str().unwrap_or_default()).with("count", count);
        Redirect::to(&query.to_url(path))
    }

    /// Takes the notice out of a query.
    pub fn take(query: &mut Fields) -> Option<Self> {
        let named = serde_json::json!({ "done": query.text("done")?, "count": query.raw("count").parse::<u64>().ok() });
        *query = query.with("done", "").with("count", "");
        serde_json::from_value(named).ok()
    }

    pub fn severity(self) -> Severity {
        match self {
            Self::TestFailed => Severity::Bad,
            Self::CancelledWhileSending | Self::Replayed(0) | Self::PartlyReplayed(_) => Severity::Warning,
            Self::NoRejectChosen | Self::PartlyDiscarded(_) => Severity::Warning,
            Self::Discarded(0) | Self::Unchanged | Self::Retried | Self::Queued => Severity::Busy,
            _ => Severity::Good,
        }
    }

    pub fn text(self) -> String {
        match self {
            Self::Created => "Endpoint added. Send a test to see that it responds.".into(),
            Self::Saved => "Saved.".into(),
            Self::Unchanged => "Nothing was changed.".into(),
            Self::Subscribed => "The endpoint now gets events of that type too.".into(),
            Self::Deleted => "Endpoint deleted.".into(),
            Self::Paused => "Endpoint paused.".into(),
            Self::Resumed => "The endpoint is active again.".into(),
            Self::Rotated => "Key rotated. Give the new one to the receiver.".into(),
            Self::Tested => "The test event was delivered.".into(),
            Self::TestFailed => "The test event was not delivered. The timeline says why.".into(),
            Self::Queued => "The event was queued for this endpoint.".into(),
            Self::Retried => "A manual retry was queued.".into(),
            Self::Cancelled => "Delivery cancelled.".into(),
            Self::CancelledWhileSending => {
                "Delivery cancelled, but an attempt was under way, so it may still arrive.".into()
            }
            Self::Erased => "The payload has been erased.".into(),
            Self::Uploaded => "The version is stored.".into(),
            Self::KeyDeleted => "Key deleted. It no longer works.".into(),
            Self::TokenRevoked => "Token revoked. It no longer works.".into(),
            Self::TenantDeleted => "Tenant deleted.".into(),
            Self::NoRejectChosen => "Nothing was discarded. Tick the rejects to discard first.".into(),
            Self::Discarded(count) => format!("{} discarded.", count.counted("reject", "rejects")),
            Self::PartlyDiscarded(count) => {
                format!("{} discarded before time ran out. The rest are listed.", count.counted("reject", "rejects"))
            }
            Self::Replayed(0) => "No reject was taken. Each that is listed shows why it was refused again.".into(),
            Self::Replayed(count) => {
                format!("{} taken. Any that are still listed were refused again.", count.counted("reject", "rejects"))
            }
            Self::PartlyReplayed(count) => {
                format!("{} taken before time ran out. Replay again for the rest.", count.counted("reject", "rejects"))
            }
        }
    }
}
