//! Carries a `traceparent` from an event's publisher to its receivers, and exports spans if asked to.

use std::{collections::HashMap, time::Duration};

use opentelemetry::trace::{
    Span as _, SpanBuilder, SpanContext, SpanKind, Status, TraceContextExt, Tracer as _, TracerProvider as _,
};
use opentelemetry::{Context, KeyValue, propagation::TextMapPropagator};
use opentelemetry_otlp::{Protocol, WithExportConfig};
use opentelemetry_sdk::trace::{SdkTracer, SdkTracerProvider, SpanData, SpanExporter};
use opentelemetry_sdk::{Resource, error::OTelSdkResult, propagation::TraceContextPropagator};
use url::Url;

use super::otel_variables::{self, TRACES_PATH};
use crate::config::Config;
use crate::model::attempt::{Message, SendResult, without_location};
use crate::model::{Endpoint, Error, Result};

/// A dead collector may delay a stop by this much.
const FLUSH_TIMEOUT: Duration = Duration::from_secs(3);

/// The default exports nothing.
#[derive(Default)]
pub struct Tracer(Option<(SdkTracerProvider, SdkTracer)>);

/// Ends when dropped. Costs nothing without a trace.
pub struct Span(Trace);

enum Trace {
    None,
    /// With no exporter, a span of ours would be a gap in the trace, so the publisher's stays the parent.
    Propagated(SpanContext),
    Exported(Box<opentelemetry_sdk::trace::Span>),
}

impl Span {
    pub fn traceparent(&self) -> Option<String> {
        let context = match &self.0 {
            Trace::None => return None,
            Trace::Propagated(context) => context,
            Trace::Exported(span) => span.span_context(),
        };
        Some(format!("00-{}-{}-{:02x}", context.trace_id(), context.span_id(), context.trace_flags()))
    }

    pub fn record(&mut self, result: &SendResult) {
        let Trace::Exported(span) = &mut self.0 else { return };
        if let Some(status) = result.status {
            span.set_attribute(KeyValue::new("http.response.status_code", i64::from(status)));
        }
        if let Some(error) = &result.error {
            span.set_status(Status::error(without_location(error).to_owned()));
        }
    }
}

impl Tracer {
    pub fn new(config: &Config) -> Result<Self> {
        if otel_variables::export_is_off() {
            return Ok(Self(None));
        }
        let url = config.otlp_endpoint.as_ref().map(traces_url).or_else(otel_variables::traces_url);
        let Some(url) = url else { return Ok(Self(None)) };
        otel_variables::warn_of_another_protocol();
        let builder = opentelemetry_otlp::SpanExporter::builder().with_http().with_protocol(Protocol::HttpBinary);
        let exporter = match builder.with_endpoint(url).build() {
            Ok(exporter) => exporter,
            Err(error) if config.otlp_endpoint.is_some() => {
                return Err(Error::invalid(format!("otlp_endpoint: {error}")));
            }
            // The variables may be meant for another program. The error quotes them, with any credential.
            Err(_) => {
                tracing::warn!("no spans are exported: the OTEL_EXPORTER_OTLP variables cannot be used");
                return Ok(Self(None));
            }
        };
        let resource = otel_variables::resource();
        let provider =
            SdkTracerProvider::builder().with_resource(resource).with_batch_exporter(Logged(exporter)).build();
        let tracer = provider.tracer("pushcart");
        Ok(Self(Some((provider, tracer))))
    }

    /// `parent` is the publisher's header, not yet checked.
    pub fn publish(&self, parent: Option<&str>) -> Span {
        self.start(parent, || SpanBuilder::from_name("publish").with_kind(SpanKind::Server))
    }

    pub fn attempt(&self, endpoint: &Endpoint, message: &Message) -> Span {
        // No URL and no payload: either may hold a secret.
        self.start(message.traceparent.as_deref(), || {
            SpanBuilder::from_name("attempt").with_kind(SpanKind::Client).with_attributes([
                KeyValue::new("pushcart.tenant.id", endpoint.tenant_id.to_string()),
                KeyValue::new("pushcart.endpoint.id", endpoint.id.to_string()),
                KeyValue::new("pushcart.event.id", message.event_id.to_string()),
                KeyValue::new("pushcart.event.type", message.event_type.clone()),
                KeyValue::new("pushcart.attempt", i64::from(message.attempt)),
            ])
        })
    }

    fn start(&self, parent: Option<&str>, describe: impl FnOnce() -> SpanBuilder) -> Span {
        let parent = parent.and_then(parse_traceparent);
        let Some((_, tracer)) = &self.0 else { return Span(parent.map_or(Trace::None, Trace::Propagated)) };
        let context = parent.map(|parent| Context::new().with_remote_span_context(parent)).unwrap_or_default();
        Span(Trace::Exported(Box::new(tracer.build_with_context(describe(), &context))))
    }

    /// Sends the spans that are still waiting.
    pub async fn shutdown(&self) {
        let Some((provider, _)) = self.0.clone() else { return };
        let flushed = tokio::task::spawn_blocking(move || provider.shutdown_with_timeout(FLUSH_TIMEOUT)).await;
        if !matches!(flushed, Ok(Ok(()))) {
            tracing::warn!("the last spans did not reach the collector (otlp_endpoint)");
        }
    }
}

fn parse_traceparent(header: &str) -> Option<SpanContext> {
    // The SDK would pad ids that are too short, and so make up a trace.
    if !header.trim().split('-').take(4).map(str::len).eq([2, 32, 16, 2]) {
        return None;
    }
    let headers = HashMap::from([("traceparent".to_owned(), header.to_owned())]);
    let context = TraceContextPropagator::new().extract_with_context(&Context::new(), &headers);
    Some(context.span().span_context().clone()).filter(SpanContext::is_valid)
}

fn traces_url(endpoint: &Url) -> Url {
    let mut url = endpoint.clone();
    let base = endpoint.path().trim_end_matches('/').trim_end_matches(TRACES_PATH);
    url.set_path(&format!("{base}{TRACES_PATH}"));
    url
}

/// The SDK does not log spans that it could not send.
#[derive(Debug)]
struct Logged(opentelemetry_otlp::SpanExporter);

impl SpanExporter for Logged {
    async fn export(&self, batch: Vec<SpanData>) -> OTelSdkResult {
        let spans = batch.len();
        // The error quotes the URL, which may hold a credential.
        self.0
            .export(batch)
            .await
            .inspect_err(|_| tracing::warn!(spans, "the collector (otlp_endpoint) did not take spans"))
    }

    fn set_resource(&mut self, resource: &Resource) {
        self.0.set_resource(resource);
    }
}
