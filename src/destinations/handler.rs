//! Handlers: Rust code of the program that embeds the server, for endpoints whose URL is `handler:<name>`.

use std::{collections::HashMap, sync::Arc, time::Duration};

use async_trait::async_trait;

use super::{Checked, Destination, isolation::IsolatedRuntime};
use crate::model::attempt::{Message, SendResult, Verdict};
use crate::model::plugin::call::{Call, CallName, DeliveryContext};
use crate::model::{Endpoint, Error, Result, Tenant, endpoint::Settings, plugin::failure::fit_to_store};
use crate::store::plugin_config::PluginConfigs;

pub const DEFAULT_SCHEDULE: [Duration; 5] = [
    Duration::from_mins(5),
    Duration::from_mins(15),
    Duration::from_hours(1),
    Duration::from_hours(6),
    Duration::from_hours(24),
];
const MAX_STEPS: usize = 100;

/// Handles events inside the process, with no HTTP request.
#[async_trait]
pub trait NotificationPlugin: Send + Sync + 'static {
    /// `Ok` marks the delivery as delivered. An event can come more than once; `context.event_id` tells.
    async fn on_event(&self, call: Call<DeliveryContext>) -> Result<(), HandlerError>;
}

/// A handler's failure. Any error converts into a plain one, so `?` works.
#[derive(Debug)]
pub struct HandlerError {
    cause: String,
    schedule: Option<Vec<Duration>>,
}

impl HandlerError {
    /// The event is dispatched again at once, up to `plugins.max_failure_retry` times.
    pub fn plain(cause: impl Into<String>) -> Self {
        Self { cause: cause.into(), schedule: None }
    }

    /// Asks for a later retry on the default schedule: 5 minutes, 15 minutes, 1 hour, 6 hours, 24 hours.
    pub fn retry(cause: impl Into<String>) -> Self {
        Self::retry_on(cause, DEFAULT_SCHEDULE)
    }

    /// Asks for a later retry. Retry number n is due at the first dispatch plus step n of the schedule given last,
    /// and there is none if that has fewer than n steps. A step over 365 days counts as 365 days.
    pub fn retry_on(cause: impl Into<String>, schedule: impl IntoIterator<Item = Duration>) -> Self {
        let steps = schedule.into_iter().take(MAX_STEPS).collect();
        Self { cause: cause.into(), schedule: Some(steps) }
    }
}

impl<E: Into<Box<dyn std::error::Error + Send + Sync>>> From<E> for HandlerError {
    fn from(error: E) -> Self {
        Self::plain(error.into().to_string())
    }
}

type Handler = (Arc<dyn NotificationPlugin>, IsolatedRuntime);

pub struct Handlers {
    by_name: HashMap<String, Handler>,
    configs: Arc<PluginConfigs>,
    default_timeout: Duration,
}

impl Handlers {
    pub fn new(
        handlers: impl Iterator<Item = (String, Arc<dyn NotificationPlugin>)>,
        configs: Arc<PluginConfigs>,
        default_timeout: Duration,
    ) -> std::io::Result<Self> {
        let isolated = handlers.map(|(name, handler)| Ok((name, (handler, IsolatedRuntime::new()?))));
        Ok(Self { by_name: isolated.collect::<std::io::Result<_>>()?, configs, default_timeout })
    }

    fn find(&self, settings: &Settings) -> Result<(&String, &Handler)> {
        let name = settings.handler().unwrap_or_default();
        let found = self.by_name.get_key_value(name);
        found.ok_or_else(|| Error::invalid(format!("this program has no handler named {name:?}")))
    }
}

#[async_trait]
impl Destination for Handlers {
    async fn check(&self, _: &str, settings: &Settings) -> Result<Checked> {
        self.find(settings).map(|_| Checked::Allowed).map_err(|error| error.at("url"))
    }

    async fn send(&self, tenant: &Tenant, endpoint: &Endpoint, message: &Message) -> Result<SendResult> {
        let (name, (handler, runtime)) = self.find(&endpoint.settings)?;
        let call = Call {
            call: CallName::OnEvent,
            context: DeliveryContext::new(endpoint, message)?,
            properties: message.properties.clone(),
            config: self.configs.get(tenant, name).await?,
        };
        let (handler, timeout) = (handler.clone(), endpoint.settings.timeout.unwrap_or(self.default_timeout));
        let handled = runtime.run(timeout, async move { handler.on_event(call).await }).await;
        let Err(HandlerError { cause, schedule }) = handled.unwrap_or_else(|failure| Err(failure.into())) else {
            return Ok(SendResult::default());
        };
        let cause = format!("handler {name} failed: {}", fit_to_store(&cause));
        Ok(SendResult { retry_schedule: schedule, ..SendResult::failed(Verdict::Failed, cause) })
    }
}
