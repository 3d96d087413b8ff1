//! Endpoints as users write them.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Auth, BatchInput, EndpointState, ExtraSignature, Format, Method, Rate, Signature, Tls};
use crate::model::{filter::Filter, metadata::Metadata};

/// A new endpoint. Only `url` is required.
#[derive(Clone, Default, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct EndpointInput {
    /// An http or https URL, a broker's (`nats://`, `amqp://`, `kafka://`), `pull:` for a receiver that asks for its events,
    /// or `handler:<name>` for a notification plugin inside the server.
    #[schema(min_length = 1, max_length = 2048, example = "https://example.com/hooks")]
    pub url: String,
    #[schema(max_length = 1024)]
    pub description: Option<String>,
    /// A name of your own, unique in the tenant, that serves in place of the id.
    #[schema(pattern = "^[A-Za-z0-9_.:@-]{1,255}$", example = "main")]
    pub uid: Option<String>,
    /// Any JSON object, up to 4 KiB.
    #[schema(value_type = Option<Object>)]
    pub metadata: Option<Metadata>,
    /// Names, or patterns such as `INVOICE_*` and `*.created`. Empty means all but Pushcart's own events.
    #[schema(max_items = 256)]
    pub event_types: Option<Vec<String>>,
    /// If there are any, it gets only events whose own `channels` share one.
    #[schema(max_items = 10)]
    pub channels: Option<Vec<String>>,
    /// Each member must match the body's: objects member by member, an array as any of its values, the rest by equality.
    /// An object may hold the operators `$eq`, `$ne`, `$gt`, `$gte`, `$lt`, `$lte`, `$exists`, `$startsWith`, `$contains`, `$not` and `$or`.
    #[schema(value_type = Option<Object>)]
    pub filter: Option<Filter>,
    pub method: Option<Method>,
    pub format: Option<Format>,
    /// JavaScript that defines `transform({id, eventType, timestamp, payload})`, and returns `{body, headers?}`, or null to skip the event.
    pub transform: Option<String>,
    pub batch: Option<BatchInput>,
    /// Sent with every request.
    pub headers: Option<BTreeMap<String, String>>,
    pub auth: Option<Auth>,
    pub tls: Option<Tls>,
    pub signature: Option<Signature>,
    /// The signing key: `whsec_` and Base64 for hmac, `whsk_` and Base64 for ed25519. Generated if absent.
    pub secret: Option<String>,
    pub extra_signature: Option<ExtraSignature>,
    /// Delays between attempts. If absent, the tenant's schedule applies; the empty string means no retries.
    #[schema(example = "15m,30m,2h")]
    pub retry_schedule: Option<String>,
    /// For the whole exchange, 5 minutes at most. If absent, the server's applies.
    #[schema(example = "15s")]
    pub timeout: Option<String>,
    /// Requests under way at once; 64 if absent.
    #[schema(minimum = 1, maximum = 10_000)]
    pub max_in_flight: Option<u32>,
    /// Requests a second, across all nodes. It may be a fraction.
    #[schema(value_type = Option<f64>, minimum = 0.001, maximum = 1_000_000)]
    pub rate_limit: Option<Rate>,
    /// Sends the events of one ordering key one at a time. Fixed at creation.
    pub ordered: Option<bool>,
    pub state: Option<EndpointState>,
    /// Retries by the rule for notification plugins, not by a schedule.
    pub plugin: Option<bool>,
    /// The control chain, in place of the server's. Only the admin may set it.
    #[schema(max_items = 32)]
    pub control_plugins: Option<Vec<String>>,
    /// Sends Svix's ids and its `svix-*` headers, as the endpoints made through its API do. Fixed at creation.
    pub svix: Option<bool>,
    /// The `version` that Svix's API shows. It has no effect.
    #[schema(maximum = 65_535)]
    pub svix_version: Option<u16>,
}

/// A change of signing key.
#[derive(Clone, Default, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct RotationInput {
    /// How long the old key also signs: `24h` if absent, `365d` at most.
    #[schema(example = "24h")]
    pub overlap: Option<String>,
    /// The new key. Generated if absent.
    pub secret: Option<String>,
    /// Whether the new key may be of the other kind of signature.
    #[serde(skip)]
    pub may_change_kind: bool,
}
