//! One attempt at a delivery, with the control chain and the transform around it.

use std::{sync::Arc, time::Duration};

use bytes::Bytes;

use super::log::{Entry, Log, Sent};
use super::notification::{self, MAX_DELAY, Retries};
use super::{Plugins, plugin::Plugin, result::ControlResult, state::State};
use crate::destinations::Destination;
use crate::fair::Permit;
use crate::model::attempt::{Directive, Message, Report, SendResult, Verdict};
use crate::model::limits::RESPONSE_BYTES;
use crate::model::plugin::call::{Call, CallName, DeliveryContext};
use crate::model::{Endpoint, EndpointState, Error, Result, Tenant, Time, plugin::failure::Failure};

/// Bounds on `nextRetryDate`, which has no schedule to run out.
const MIN_DELAY: Duration = Duration::from_secs(1);
const MAX_ATTEMPTS: u32 = 100;

impl Plugins {
    /// A `manual` retry uses no step of a notification plugin's schedule either.
    pub async fn attempt(
        &self,
        tenant: &Tenant,
        endpoint: &Arc<Endpoint>,
        destination: &dyn Destination,
        message: Message,
        state: Option<&[u8]>,
        manual: bool,
    ) -> Result<Report> {
        let state = state.map(|sealed| State::open(&self.vault, tenant.id, sealed)).transpose()?.unwrap_or_default();
        let attempt = Attempt {
            plugins: self,
            tenant,
            endpoint,
            destination,
            target: endpoint,
            context: DeliveryContext::new(endpoint, &message)?,
            message,
            new_body: None,
            is_truncated: false,
            state,
            state_changed: false,
            skipped: false,
            log: Log::default(),
        };
        attempt.run(manual).await
    }
}

/// A plugin with its tenant's config, both fixed for the length of the attempt.
struct Link {
    plugin: Arc<Plugin>,
    config: Option<Arc<str>>,
}

struct Attempt<'a> {
    plugins: &'a Plugins,
    tenant: &'a Tenant,
    endpoint: &'a Endpoint,
    destination: &'a dyn Destination,
    /// Where this attempt goes.
    target: &'a Arc<Endpoint>,
    message: Message,
    context: DeliveryContext,
    /// What a plugin or the transform has put in place of the event's body, for the log.
    new_body: Option<String>,
    is_truncated: bool,
    state: State,
    state_changed: bool,
    skipped: bool,
    log: Log,
}

impl<'a> Attempt<'a> {
    async fn run(mut self, manual: bool) -> Result<Report> {
        let chain = self.chain().await?;
        if let Some((result, directive)) = self.before(&chain).await {
            return self.report(result, directive);
        }
        let _memory = match self.transform().await {
            Ok(permit) => permit,
            Err((verdict, cause, directive)) => return self.report(SendResult::failed(verdict, cause), directive),
        };
        let dispatched_at = self.plugins.clock.now();
        let result = self.send().await?;
        if result.verdict == Verdict::LocalError {
            return self.report(result, Directive::Schedule);
        }
        let mut directive = self.after(&chain, &result).await;
        if self.target.settings.plugin {
            let retries = self.state.retries.filter(|retries| manual || !retries.ended);
            let mut retries = retries.unwrap_or(Retries::first_dispatch(dispatched_at));
            // A control plugin may forbid a retry, but only the notification rule grants one.
            directive = if manual || result.succeeded() || directive == Directive::GiveUp {
                Directive::GiveUp
            } else {
                let max_redispatches = self.plugins.settings.max_failure_retry;
                retries.after_failure(result.retry_schedule.as_deref(), max_redispatches, self.plugins.clock.now())
            };
            retries.ended |= result.succeeded() || (!manual && directive == Directive::GiveUp);
            self.state.retries = Some(retries);
            self.state_changed = true;
        }
        self.report(result, directive)
    }

    /// A name that has no plugin fails the attempt: skipping it could skip a check.
    async fn chain(&self) -> Result<Vec<Link>> {
        let of_endpoint = self.endpoint.settings.control_plugins.as_ref().unwrap_or(&self.plugins.settings.control);
        let names = if self.state.control.is_empty() { of_endpoint } else { &self.state.control };
        let mut chain = Vec::with_capacity(names.len());
        for name in names {
            let plugin = self.plugins.require_control(name).await?;
            chain.push(Link { plugin, config: self.plugins.configs.get(self.tenant, name).await? });
        }
        Ok(chain)
    }

    /// Returns how the attempt ends, if nothing is to be sent.
    async fn before(&mut self, chain: &[Link]) -> Option<(SendResult, Directive)> {
        let call = CallName::PriorCall;
        for link in chain.iter().filter(|link| link.plugin.implements(call)) {
            let name = &link.plugin.name;
            match self.ask(link, call).await {
                Ok(ControlResult { aborted: true, reason, .. }) => {
                    let reason = reason.map(|reason| format!(": {reason}")).unwrap_or_default();
                    let result = SendResult::failed(Verdict::NotSent, format!("aborted by plugin {name}{reason}"));
                    return Some((result, Directive::Abort));
                }
                Ok(_) => {}
                Err(Failure { cause, local }) => {
                    let verdict = if local { Verdict::LocalError } else { Verdict::NotSent };
                    let result = SendResult::failed(verdict, format!("plugin {name} failed in {call}: {cause}"));
                    return Some((result, Directive::Schedule));
                }
            }
        }
        None
    }

    /// Runs that of the endpoint that gets the attempt. The error says how the attempt ends, with nothing sent.
    async fn transform(&mut self) -> Result<Option<Permit>, (Verdict, String, Directive)> {
        let Some(source) = &self.target.settings.transform else { return Ok(None) };
        match self.plugins.transforms.run(self.target, source, &self.message).await {
            Ok(Some((output, permit))) => {
                if output.body.as_bytes() != self.message.body {
                    // A tenant's script must not make records large, since all tenants' are written together.
                    let logged = &output.body[..output.body.floor_char_boundary(RESPONSE_BYTES)];
                    (self.new_body, self.is_truncated) = (Some(logged.into()), logged.len() < output.body.len());
                    self.message.body = output.body.into();
                }
                self.message.headers.extend(output.headers);
                Ok(permit)
            }
            Ok(None) => {
                self.skipped = true;
                Err((Verdict::NotSent, "skipped by the transform".into(), Directive::Abort))
            }
            Err(Failure { cause, local }) => {
                let verdict = if local { Verdict::LocalError } else { Verdict::NotSent };
                Err((verdict, format!("the transform failed: {cause}"), Directive::Schedule))
            }
        }
    }

    async fn send(&mut self) -> Result<SendResult> {
        let headers = self.message.headers.iter().map(|(name, _)| name.to_string()).collect();
        self.log.sent = Some(Sent {
            endpoint_id: self.target.id,
            body: self.new_body.take(),
            truncated: self.is_truncated,
            headers,
        });
        self.message.properties = self.state.properties.clone();
        let mut result = self.destination.send(self.tenant, self.target, &self.message).await?;
        if self.target.settings.plugin {
            notification::read_retry_schedule(&mut result);
        }
        Ok(result)
    }

    async fn after(&mut self, chain: &[Link], result: &SendResult) -> Directive {
        let call = if result.succeeded() { CallName::OnSuccessCall } else { CallName::OnFailureCall };
        self.context.status = result.status;
        self.context.error.clone_from(&result.error);
        self.context.response = result.status.map(|_| String::from_utf8_lossy(&result.response).into_owned());

        let (mut forbidden, mut earliest) = (false, None::<Time>);
        for link in chain.iter().filter(|link| link.plugin.implements(call)) {
            // A failure is in the log, and changes nothing.
            if let Ok(result) = self.ask(link, call).await {
                forbidden |= result.retry == Some(false);
                earliest = earliest.into_iter().chain(result.next_retry_date).min();
            }
        }
        let now = self.plugins.clock.now();
        match earliest {
            _ if forbidden => Directive::GiveUp,
            Some(_) if self.message.attempt >= MAX_ATTEMPTS && !self.target.settings.plugin => Directive::GiveUp,
            Some(date) => Directive::RetryAt(date.clamp(now + MIN_DELAY, now + MAX_DELAY)),
            None => Directive::Schedule,
        }
    }

    /// Makes one call and logs it. Its changes are applied whole or not at all.
    async fn ask(&mut self, link: &Link, call: CallName) -> Result<ControlResult, Failure> {
        let (context, properties) = (self.context.clone(), self.state.properties.clone());
        let input = Call { call, context, properties, config: link.config.clone() };
        let result = link.plugin.control(&self.plugins.runtimes, self.tenant.id, input).await;
        let checked = result.and_then(|result| Ok((self.route(&result)?, result)));
        self.log.calls.push(match &checked {
            Ok((_, result)) => Entry::succeeded(&link.plugin.name, call, result),
            Err(failure) => Entry::failed(&link.plugin.name, call, &failure.cause),
        });
        let (target, mut result) = checked?;
        if let Some(target) = target {
            self.target = target;
            self.context.endpoint_id = target.id.to_string();
        }
        if let Some(payload) = result.payload.take() {
            self.message.body = Bytes::copy_from_slice(payload.get().as_bytes());
            self.new_body = Some(payload.get().to_owned());
            self.context.payload = payload.into();
        }
        if let Some(properties) = result.properties.take() {
            self.state.properties = properties;
            self.state_changed = true;
        }
        Ok(result)
    }

    fn route(&self, result: &ControlResult) -> Result<Option<&'a Arc<Endpoint>>, Failure> {
        let Some(id) = result.endpoint_id.as_ref().filter(|_| !result.aborted) else { return Ok(None) };
        let Some(target) = id.parse().ok().and_then(|id| self.tenant.endpoint(id)) else {
            return Err(Failure::new("its endpointId is not one of this tenant's endpoints"));
        };
        if target.id != self.endpoint.id {
            if self.endpoint.settings.ordered || target.settings.ordered {
                return Err(Failure::new("an attempt cannot be routed to or from an ordered endpoint"));
            }
            if target.state != EndpointState::Active {
                return Err(Failure::new(format!("endpoint {} is not active", target.id)));
            }
        }
        Ok(Some(target))
    }

    fn report(mut self, mut result: SendResult, directive: Directive) -> Result<Report> {
        self.log.retry_nb = self.state.retries.map(|retries| retries.retry_nb);
        self.log.original_effective_date = self.state.retries.map(|retries| retries.original_effective_date);
        let rerouted = self.target.id != self.endpoint.id;
        if rerouted {
            result.ignore_gone();
        }
        let sealed = self.state_changed.then(|| self.state.seal(&self.plugins.vault, self.tenant.id));
        let plugin_log = Some(serde_json::to_string(&self.log).map_err(Error::internal)?);
        Ok(Report { result, directive, rerouted, skipped: self.skipped, plugin_state: sealed.transpose()?, plugin_log })
    }
}
