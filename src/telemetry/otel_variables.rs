//! OpenTelemetry's standard variables that its Rust libraries do not read, or not as specified.
//!
//! As the specification asks, an empty one counts as unset, and a bad one draws a warning and is ignored.

use opentelemetry::KeyValue;
use opentelemetry_sdk::{Resource, resource::TelemetryResourceDetector};
use percent_encoding::percent_decode_str;
use url::Url;

pub const TRACES_PATH: &str = "/v1/traces";

fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().map(|value| value.trim().to_owned()).filter(|value| !value.is_empty())
}

/// The variable for traces overrides the one for all signals.
fn exporter_variable(setting: &str) -> Option<(String, String)> {
    let names = [format!("OTEL_EXPORTER_OTLP_TRACES_{setting}"), format!("OTEL_EXPORTER_OTLP_{setting}")];
    names.into_iter().find_map(|name| variable(&name).map(|value| (name, value)))
}

pub fn export_is_off() -> bool {
    match variable("OTEL_SDK_DISABLED").map(|value| value.to_lowercase()).as_deref() {
        Some("true") => return true,
        Some("false") | None => {}
        Some(_) => tracing::warn!("OTEL_SDK_DISABLED is ignored: it must be true or false"),
    }
    let Some(exporters) = variable("OTEL_TRACES_EXPORTER") else { return false };
    let lists = |wanted: &str| exporters.split(',').any(|name| name.trim().eq_ignore_ascii_case(wanted));
    if !lists("none") && !lists("otlp") {
        tracing::warn!("OTEL_TRACES_EXPORTER is ignored: it must be otlp or none");
    }
    lists("none") && !lists("otlp")
}

pub fn traces_url() -> Option<Url> {
    let (name, text) = exporter_variable("ENDPOINT")?;
    let Some(mut url) = Url::parse(&text).ok().filter(|url| matches!(url.scheme(), "http" | "https")) else {
        tracing::warn!("{name} is ignored: it must be a URL that starts with http:// or https://");
        return None;
    };
    if !name.contains("_TRACES_") {
        url.set_path(&format!("{}{TRACES_PATH}", url.path().trim_end_matches('/')));
    }
    Some(url)
}

pub fn warn_of_another_protocol() {
    if let Some((name, protocol)) = exporter_variable("PROTOCOL")
        && !protocol.eq_ignore_ascii_case("http/protobuf")
    {
        tracing::warn!("{name} is ignored: spans go as http/protobuf, which collectors usually take on port 4318");
    }
}

/// Later attributes override earlier ones.
pub fn resource() -> Resource {
    Resource::builder_empty()
        .with_detector(Box::new(TelemetryResourceDetector))
        .with_service_name("pushcart")
        .with_attribute(KeyValue::new("service.version", env!("CARGO_PKG_VERSION")))
        .with_attributes(resource_attributes())
        .with_attributes(variable("OTEL_SERVICE_NAME").map(|name| KeyValue::new("service.name", name)))
        .build()
}

fn resource_attributes() -> Vec<KeyValue> {
    let text = variable("OTEL_RESOURCE_ATTRIBUTES").unwrap_or_default();
    let decode = |part: &str| Some(percent_decode_str(part.trim()).decode_utf8().ok()?.into_owned());
    let attributes = text.split(',').filter(|pair| !pair.trim().is_empty()).map(|pair| {
        let (key, value) = pair.split_once('=')?;
        Some(KeyValue::new(decode(key)?, decode(value)?))
    });
    attributes.collect::<Option<_>>().unwrap_or_else(|| {
        tracing::warn!("OTEL_RESOURCE_ATTRIBUTES is ignored: it must be key=value pairs, with commas between them");
        Vec::new()
    })
}
