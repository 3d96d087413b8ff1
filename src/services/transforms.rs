//! Trying a transform or a filter on a sample, and the transforms that come with the server.

use std::collections::BTreeMap;
use std::{sync::Arc, time::Instant};

use bytes::Bytes;
use derive_new::new;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use utoipa::ToSchema;

use super::{Action, Caller, catalog::Catalogs, endpoints::STAND_IN_URL, events::Events, page::Page};
use crate::fair::Threads;
use crate::model::event::own;
use crate::model::event::parse::{self, UnknownMembers};
use crate::model::filter::{Filter, FilterInput};
use crate::model::limits::SCRIPT_BYTES;
use crate::model::plugin::failure::Failure;
use crate::model::{Endpoint, Error, EventId, Result, Tenant, clock, endpoint::EndpointInput};
use crate::plugins::{Plugins, transform::Input};

#[derive(Clone, Copy, Serialize, ToSchema)]
pub struct TransformExample {
    #[schema(example = "slack")]
    pub name: &'static str,
    #[schema(example = "Slack")]
    pub title: &'static str,
    /// To be given as an endpoint's `transform`.
    pub transform: &'static str,
}

pub const EXAMPLES: [TransformExample; 3] = [
    TransformExample { name: "slack", title: "Slack", transform: include_str!("../../examples/transforms/slack.js") },
    TransformExample {
        name: "discord",
        title: "Discord",
        transform: include_str!("../../examples/transforms/discord.js"),
    },
    TransformExample {
        name: "teams",
        title: "Microsoft Teams",
        transform: include_str!("../../examples/transforms/teams.js"),
    },
];

/// The sample is one of `event`, `eventId` and `example`. With none, it is a `pushcart.test` event.
#[derive(Default, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct TransformTrial {
    /// Tried in place of the endpoint's own.
    pub transform: Option<String>,
    /// An event as it is published.
    #[schema(value_type = Option<Object>)]
    pub event: Option<Box<RawValue>>,
    /// One of the tenant's stored events.
    pub event_id: Option<String>,
    /// The event type whose example the catalog has.
    pub example: Option<String>,
}

#[derive(Default, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct TransformOutcome {
    /// Whether it returned null.
    pub skipped: bool,
    /// The exact text that it made, unless it skipped the event or failed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub body: Option<String>,
    /// Those that it set, in lower case.
    pub headers: BTreeMap<String, String>,
    /// Why it failed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
    pub duration_ms: u64,
}

pub struct DraftOutcome {
    pub payload: Bytes,
    /// `None` without a filter.
    pub passes_filter: Option<bool>,
    pub transformed: Option<TransformOutcome>,
}

#[derive(new)]
pub struct Transforms {
    plugins: Arc<Plugins>,
    events: Arc<Events>,
    catalogs: Arc<Catalogs>,
    threads: Threads,
}

impl Transforms {
    pub async fn examples(&self, caller: &Caller, tenant: &str) -> Result<Page<TransformExample>> {
        caller.tenant(tenant, Action::Read).await?;
        Ok(Page { data: EXAMPLES.to_vec(), next_cursor: None })
    }

    /// Nothing is stored or sent, and no control plugin runs.
    pub async fn try_out(
        &self,
        caller: &Caller,
        tenant: &str,
        endpoint: &str,
        mut trial: TransformTrial,
    ) -> Result<TransformOutcome> {
        let tenant = caller.tenant(tenant, Action::Manage).await?;
        let endpoint = tenant.endpoint_named(endpoint)?;
        let source = trial.transform.take().map(Arc::from).or_else(|| endpoint.settings.transform.clone());
        let source = source
            .ok_or_else(|| Error::conflict("no_transform", "transform: the endpoint has none, so give a draft"))?;
        let (input, _) = self.sample(caller, &tenant, endpoint, trial).await?;
        self.run(endpoint, source, input).await
    }

    /// For a form, whose endpoint may not exist yet. Only the drafts are tried, not what the endpoint has.
    pub async fn try_drafts(
        &self,
        caller: &Caller,
        tenant: &str,
        endpoint: Option<&str>,
        filter: Option<Filter>,
        mut trial: TransformTrial,
    ) -> Result<DraftOutcome> {
        let tenant = caller.tenant(tenant, Action::Manage).await?;
        let endpoint = match endpoint {
            Some(name) => tenant.endpoint_named(name)?.clone(),
            None => {
                let input = EndpointInput { url: STAND_IN_URL.into(), ..EndpointInput::default() };
                Endpoint::create(tenant.id, input, clock::now())?.into()
            }
        };
        if let Some(filter) = &filter {
            filter.check_limits().map_err(|error| error.at("filter"))?;
            filter.check_operators()?;
        }
        let source = trial.transform.take();
        let (input, killbill_form) = self.sample(caller, &tenant, &endpoint, trial).await?;
        let (payload, body) = (input.payload.clone(), input.payload.clone());
        let matches = move || Ok(filter.map(|filter| filter.matches(&FilterInput::parse(&body, killbill_form))));
        let passes_filter = self.threads.run(tenant.id, matches).await?;
        let transformed = match source {
            Some(source) => Some(self.run(&endpoint, source.into(), input).await?),
            None => None,
        };
        Ok(DraftOutcome { payload, passes_filter, transformed })
    }

    async fn run(&self, endpoint: &Arc<Endpoint>, source: Arc<str>, input: Input) -> Result<TransformOutcome> {
        if source.len() > SCRIPT_BYTES {
            return Err(Error::invalid(format!("transform: longer than the limit of {SCRIPT_BYTES} bytes")));
        }
        let began = Instant::now();
        let mut outcome = TransformOutcome::default();
        match self.plugins.transforms.try_out(endpoint, source, input).await {
            Ok(Some(output)) => {
                let headers = output.headers.iter();
                outcome.headers = headers
                    .map(|(name, value)| (name.to_string(), String::from_utf8_lossy(value.as_bytes()).into_owned()))
                    .collect();
                outcome.body = Some(output.body);
            }
            Ok(None) => outcome.skipped = true,
            Err(Failure { cause, local: true }) => return Err(Error::overloaded(cause)),
            Err(Failure { cause, .. }) => outcome.error = Some(cause),
        }
        Ok(TransformOutcome { duration_ms: began.elapsed().as_millis() as u64, ..outcome })
    }

    /// Also says whether it is in Kill Bill's form.
    async fn sample(
        &self,
        caller: &Caller,
        tenant: &Tenant,
        endpoint: &Endpoint,
        trial: TransformTrial,
    ) -> Result<(Input, bool)> {
        let id = EventId::generate();
        let event = match (trial.event, trial.event_id, trial.example) {
            (None, None, None) => own::test_event(tenant.id, endpoint.id, id.accepted_at()),
            (Some(event), None, None) => {
                parse::parse_event(event.get().as_bytes(), UnknownMembers::Refuse).map_err(|e| e.at("event"))?.event
            }
            (None, Some(id), None) => {
                let event = self.events.get(caller, &tenant.api_key, &id).await?;
                if event.erased {
                    return Err(Error::conflict("event_erased", "eventId: the event's payload has been erased"));
                }
                let payload = event.payload.get().to_owned().into();
                return Ok((Input { id: event.id, event_type: event.event_type, payload }, event.killbill_form));
            }
            (None, None, Some(event_type)) => {
                let payload = self.catalogs.example(caller, &tenant.api_key, event_type.clone()).await?;
                return Ok((Input { id, event_type, payload }, false));
            }
            _ => return Err(Error::invalid("give only one of event, eventId and example")),
        };
        Ok((Input { id, event_type: event.event_type, payload: event.body }, event.killbill_form))
    }
}
