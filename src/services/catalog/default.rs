//! The catalog of a tenant that has no other: Kill Bill's 30 event types.

use serde_json::{Value, json};

use super::version::Version;
use crate::model::Result;

/// The members of the JSON in `metaData`, for each class of it.
const NONE: &[&str] = &[];
const SUBSCRIPTION: &[&str] = &["actionType", "bundleExternalKey", "subscriptionChangeUndo"];
const BLOCKING: &[&str] = &[
    "blockableId",
    "service",
    "stateName",
    "blockingType",
    "effectiveDate",
    "transitionedToBlockedBilling",
    "transitionedToUnblockedBilling",
    "transitionedToBlockedEntitlement",
    "transitionedToUnblockedEntitlement",
];
const UPCOMING_INVOICE: &[&str] = &["targetDate", "amountOwed", "currency"];
const INVOICE_PAYMENT: &[&str] = &[
    "paymentId",
    "paymentAttemptId",
    "invoicePaymentType",
    "paymentDate",
    "amount",
    "currency",
    "linkedInvoicePaymentId",
    "paymentCookieId",
    "processedCurrency",
];
const PAYMENT: &[&str] = &["paymentTransactionId", "amount", "currency", "status", "transactionType", "effectiveDate"];
const TAG: &[&str] = &["tagDefinitionName"];
const CONFIG: &[&str] = &["key"];
const BROADCAST: &[&str] = &["service", "commandType", "eventJson"];

/// The name, what `metaData` holds, and what happened.
const TYPES: [(&str, &[&str], &str); 30] = [
    ("ACCOUNT_CREATION", NONE, "An account was created."),
    ("ACCOUNT_CHANGE", NONE, "An account's details changed."),
    ("OVERDUE_CHANGE", NONE, "An account moved to another overdue state."),
    ("SUBSCRIPTION_CREATION", SUBSCRIPTION, "A subscription was created, or transferred from another account."),
    ("SUBSCRIPTION_PHASE", SUBSCRIPTION, "A subscription entered the next phase of its plan."),
    ("SUBSCRIPTION_CHANGE", SUBSCRIPTION, "A subscription's plan changed, or such a change was undone."),
    ("SUBSCRIPTION_CANCEL", SUBSCRIPTION, "A subscription's billing was cancelled."),
    ("SUBSCRIPTION_UNCANCEL", SUBSCRIPTION, "A subscription's pending cancellation was withdrawn."),
    ("SUBSCRIPTION_BCD_CHANGE", SUBSCRIPTION, "A subscription's bill cycle day changed."),
    ("SUBSCRIPTION_QUANTITY", SUBSCRIPTION, "A subscription's quantity changed."),
    ("SUBSCRIPTION_EXPIRED", SUBSCRIPTION, "A subscription reached the end of its fixed term."),
    ("ENTITLEMENT_CREATION", NONE, "Access to a subscription's service began."),
    ("ENTITLEMENT_CANCEL", NONE, "Access to a subscription's service ended."),
    ("BUNDLE_PAUSE", NONE, "A bundle was paused."),
    ("BUNDLE_RESUME", NONE, "A bundle was resumed."),
    ("BLOCKING_STATE", BLOCKING, "A service changed what it blocks for an account, a bundle or a subscription."),
    ("INVOICE_CREATION", NONE, "An invoice was created."),
    ("INVOICE_ADJUSTMENT", NONE, "An invoice was adjusted."),
    ("INVOICE_NOTIFICATION", UPCOMING_INVOICE, "An invoice is coming. It does not exist yet, so objectId is null."),
    ("INVOICE_PAYMENT_SUCCESS", INVOICE_PAYMENT, "A payment of an invoice succeeded. objectId is the invoice's."),
    ("INVOICE_PAYMENT_FAILED", INVOICE_PAYMENT, "A payment of an invoice failed. objectId is the invoice's."),
    ("PAYMENT_SUCCESS", PAYMENT, "A payment transaction succeeded."),
    ("PAYMENT_FAILED", PAYMENT, "A payment transaction was declined, or its plugin failed."),
    ("TAG_CREATION", TAG, "An object was tagged. objectId is the tag's, not the object's."),
    ("TAG_DELETION", TAG, "A tag was removed. objectId is the tag's, not the object's."),
    ("CUSTOM_FIELD_CREATION", NONE, "A custom field was added to an object."),
    ("CUSTOM_FIELD_DELETION", NONE, "A custom field was removed from an object."),
    ("TENANT_CONFIG_CHANGE", CONFIG, "One of the tenant's system keys was set."),
    ("TENANT_CONFIG_DELETION", CONFIG, "One of the tenant's system keys was deleted."),
    ("BROADCAST_SERVICE", BROADCAST, "A command was broadcast to Kill Bill's nodes."),
];

pub fn version() -> Result<Version> {
    let types = TYPES.map(|(name, meta_data, description)| {
        json!({"name": name, "description": description, "schema": schema(name, meta_data)})
    });
    Version::parse(&json!({"effectiveDate": "1970-01-01T00:00:00Z", "eventTypes": &types[..]}).to_string(), None)
}

pub fn names() -> impl Iterator<Item = &'static str> {
    TYPES.iter().map(|(name, ..)| *name)
}

fn schema(name: &str, meta_data_members: &[&str]) -> Value {
    let text_or_null = json!({"type": ["string", "null"]});
    let mut meta_data = text_or_null.clone();
    if !meta_data_members.is_empty() {
        meta_data["description"] = format!("JSON text with {}.", meta_data_members.join(", ")).into();
    }
    json!({
        "type": "object",
        "required": ["eventType", "accountId", "objectType", "objectId", "metaData"],
        "properties": {
            "eventType": {"const": name},
            "accountId": text_or_null,
            "objectType": text_or_null,
            "objectId": text_or_null,
            "metaData": meta_data,
        },
    })
}
