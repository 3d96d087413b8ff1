//! The members of an endpoint, as flags.

use std::path::PathBuf;

use anyhow::{Context, Result};
use serde_json::{Map, Number, Value, json};

use crate::cli::arguments::{read_filter, read_json, read_text};
use crate::cli::exit::Usage;

#[derive(clap::Args)]
pub struct Members {
    /// A JSON object of the API's members, such as auth and tls; - is standard input. Flags override it
    #[arg(long, short)]
    file: Option<PathBuf>,
    /// A note for people
    #[arg(long)]
    description: Option<String>,
    /// A name of your own, which serves in place of the id
    #[arg(long)]
    uid: Option<String>,
    /// A JSON object of your own; an update merges it
    #[arg(long, value_name = "JSON", value_parser = read_json::<Value>)]
    metadata: Option<Value>,
    /// Names or patterns such as 'INVOICE_*', separated by commas [default: all]
    #[arg(long, value_name = "TYPES", value_delimiter = ',')]
    event_types: Option<Vec<String>>,
    /// Only events in one of these channels, separated by commas
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    channels: Option<Vec<String>>,
    /// A JSON object that the body must match
    #[arg(long, value_name = "JSON", value_parser = read_filter)]
    pub filter: Option<Value>,
    /// [default: POST]
    #[arg(long, value_parser = ["POST", "PUT", "PATCH"], ignore_case = true)]
    method: Option<String>,
    /// [default: json]
    #[arg(long, value_parser = ["json", "cloudevents"])]
    format: Option<String>,
    /// A JavaScript file that defines transform(event)
    #[arg(long, value_name = "FILE")]
    transform: Option<PathBuf>,
    /// Send up to this many events in one request
    #[arg(long, value_name = "N")]
    batch_max_events: Option<u32>,
    /// How long an event waits for its batch to fill
    #[arg(long, value_name = "DURATION")]
    batch_max_wait: Option<String>,
    /// A JSON object with the header and the secret of an HMAC that is sent beside the standard one
    #[arg(long, value_name = "JSON")]
    extra_signature: Option<String>,
    /// Sent with every request; may be repeated
    #[arg(long, short = 'H', value_name = "NAME: VALUE")]
    header: Vec<String>,
    /// Such as 15m,30m,2h [default: the tenant's]
    #[arg(long, value_name = "SCHEDULE")]
    retry_schedule: Option<String>,
    /// For the whole exchange [default: the server's]
    #[arg(long, value_name = "DURATION")]
    timeout: Option<String>,
    /// Requests under way at once [default: 64]
    #[arg(long, value_name = "N")]
    max_in_flight: Option<u32>,
    /// Requests a second, such as 10 or 0.5 [default: no limit]
    #[arg(long, value_name = "N")]
    rate_limit: Option<Number>,
}

impl Members {
    /// The request's body: the file's members, under those of the flags and of `more`.
    pub fn with(self, more: Value) -> Result<Value> {
        let mut body: Map<String, Value> = match &self.file {
            Some(path) => {
                let text = read_text(path)?;
                crate::model::filter::check_numbers_in_endpoint(text.as_bytes())?;
                read_json(&text).with_context(|| format!("{} is not a JSON object", path.display()))?
            }
            None => Map::new(),
        };
        let mut headers = body.get("headers").and_then(Value::as_object).cloned().unwrap_or_default();
        for header in &self.header {
            let (name, value) = header.split_once(':').ok_or_else(|| Usage("--header takes 'Name: value'".into()))?;
            headers.retain(|known, _| !known.eq_ignore_ascii_case(name.trim()));
            headers.insert(name.trim().to_owned(), value.trim().into());
        }
        let mut batch = body.get("batch").and_then(Value::as_object).cloned().unwrap_or_default();
        batch.extend(self.batch_max_events.map(|count| ("maxEvents".into(), count.into())));
        batch.extend(self.batch_max_wait.map(|wait| ("maxWait".into(), wait.into())));
        // Not by clap, whose error would repeat the secret.
        let extra_signature = self.extra_signature.as_deref().map(read_json::<Value>).transpose();
        let flags = json!({
            "description": self.description,
            "uid": self.uid,
            "metadata": self.metadata,
            "eventTypes": self.event_types.as_deref().map(trimmed),
            "channels": self.channels.as_deref().map(trimmed),
            "method": self.method.map(|method| method.to_ascii_uppercase()),
            "format": self.format,
            "transform": self.transform.as_deref().map(read_text).transpose()?,
            "batch": (!batch.is_empty()).then_some(batch),
            "extraSignature": extra_signature.map_err(|error| Usage(format!("--extra-signature: {error}")))?,
            "filter": self.filter,
            "headers": (!headers.is_empty()).then_some(headers),
            "retrySchedule": self.retry_schedule,
            "timeout": self.timeout,
            "maxInFlight": self.max_in_flight,
            "rateLimit": self.rate_limit,
        });
        let given = [&more, &flags].into_iter().filter_map(Value::as_object).flatten();
        body.extend(given.filter(|(_, value)| !value.is_null()).map(|(name, value)| (name.clone(), value.clone())));
        Ok(body.into())
    }
}

fn trimmed(names: &[String]) -> Vec<&str> {
    names.iter().map(|name| name.trim()).filter(|name| !name.is_empty()).collect()
}

#[derive(clap::Args)]
pub struct NewEndpoint {
    /// Where to send events
    #[arg(value_name = "URL", required_unless_present = "file")]
    target: Option<String>,
    /// The signing secret [default: generated]
    #[arg(long)]
    secret: Option<String>,
    /// How to sign [default: hmac]
    #[arg(long, value_parser = ["hmac", "ed25519"])]
    signature: Option<String>,
    /// Send the events of one ordering key one at a time
    #[arg(long)]
    ordered: bool,
    #[command(flatten)]
    members: Members,
}

impl NewEndpoint {
    pub fn body(self) -> Result<Value> {
        let Self { target, secret, signature, ordered, members } = self;
        members
            .with(json!({"url": target, "secret": secret, "signature": signature, "ordered": ordered.then_some(true)}))
    }
}
