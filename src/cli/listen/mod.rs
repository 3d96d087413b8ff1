//! `pushcart listen`: a receiver to try deliveries on.

mod forward;
mod verifier;

use std::net::{Ipv4Addr, SocketAddr};
use std::sync::Arc;

use anyhow::{Context, Result};
use axum::Router;
use axum::extract::{DefaultBodyLimit, State};
use axum::http::{HeaderMap, Method, StatusCode, Uri};
use bytes::Bytes;
use chrono::{SecondsFormat, Utc};
use parking_lot::Mutex;
use serde_json::{Map, Value, json, value::RawValue};
use tokio::{net::TcpListener, sync::mpsc};

use self::verifier::Verifier;
use super::output::{self, Output};
use super::serve::StopSignals;
use crate::model::{json_text, limits::REQUEST_BYTES};

#[derive(clap::Args)]
pub struct Args {
    /// The port, on 127.0.0.1
    #[arg(long, short, default_value_t = 8082)]
    port: u16,
    /// An address with a port, to listen elsewhere
    #[arg(long, value_name = "ADDR", conflicts_with = "port")]
    listen: Option<SocketAddr>,
    /// Verify with this signing secret or ed25519 public key, and respond with 401 to what fails. With --forward, sign with it
    #[arg(long, env = "PUSHCART_WEBHOOK_SECRET", hide_env_values = true)]
    secret: Option<String>,
    /// Fail the first N requests, to watch retries
    #[arg(long, visible_alias = "fail-first", value_name = "N", default_value_t = 0)]
    fail: u64,
    /// The status of those failures
    #[arg(long, value_name = "STATUS", default_value_t = 500, value_parser = clap::value_parser!(u16).range(300..600))]
    fail_status: u16,
    /// Print every header too
    #[arg(long)]
    headers: bool,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    forwarding: forward::Args,
}

struct Listener {
    args: Args,
    verifier: Option<Verifier>,
    failure: StatusCode,
    /// Held while a push is printed, so that two do not mix.
    received: Mutex<u64>,
    cannot_print: mpsc::Sender<anyhow::Error>,
}

struct Push {
    number: u64,
    method: Method,
    uri: Uri,
    headers: HeaderMap,
    body: Bytes,
    verified: Option<Result<(), &'static str>>,
    status: StatusCode,
}

pub async fn run(args: Args) -> Result<()> {
    if let Some(target) = &args.forwarding.forward {
        return forward::run(&args.forwarding, target, args.secret.as_deref(), args.output).await;
    }
    let verifier = args.secret.as_deref().map(Verifier::new).transpose()?;
    let mut signals = StopSignals::watch()?;
    let address = args.listen.unwrap_or((Ipv4Addr::LOCALHOST, args.port).into());
    let socket = TcpListener::bind(address).await;
    let socket = socket.with_context(|| format!("cannot listen on {address}; choose another --port"))?;
    let greeting = format!("Listening for webhooks on http://{}", socket.local_addr()?);
    if args.output.json {
        output::note(greeting);
    } else {
        output::line(greeting)?;
    }

    let (cannot_print, mut print_errors) = mpsc::channel(1);
    let failure = StatusCode::from_u16(args.fail_status)?;
    let listener = Arc::new(Listener { args, verifier, failure, received: Mutex::new(0), cannot_print });
    let router = Router::new().fallback(receive).layer(DefaultBodyLimit::max(REQUEST_BYTES)).with_state(listener);
    tokio::select! {
        served = axum::serve(socket, router).into_future() => Ok(served?),
        Some(error) = print_errors.recv() => Err(error),
        () = signals.next() => Ok(()),
    }
}

async fn receive(
    State(listener): State<Arc<Listener>>,
    method: Method,
    uri: Uri,
    headers: HeaderMap,
    body: Bytes,
) -> StatusCode {
    let verified = listener.verifier.as_ref().map(|verifier| verifier.verify(&headers, &body));
    let mut received = listener.received.lock();
    *received += 1;
    let status = match verified {
        Some(Err(_)) => StatusCode::UNAUTHORIZED,
        _ if *received <= listener.args.fail => listener.failure,
        _ => StatusCode::OK,
    };
    let push = Push { number: *received, method, uri, headers, body, verified, status };
    let printed = if listener.args.output.json { push.print_json() } else { push.print(listener.args.headers) };
    let Err(error) = printed else { return status };
    // Full only if another request is ending the command already.
    listener.cannot_print.try_send(error).ok();
    StatusCode::SERVICE_UNAVAILABLE
}

impl Push {
    fn headers(&self) -> impl Iterator<Item = (String, String)> {
        self.headers.iter().map(|(name, value)| (name.to_string(), String::from_utf8_lossy(value.as_bytes()).into()))
    }

    fn print(&self, all_headers: bool) -> Result<()> {
        let Self { number, method, uri, status, .. } = self;
        output::line("")?;
        output::line(format!("#{number} {} {method} {uri}, answered {status}", Utc::now().format("%H:%M:%S%.3fZ")))?;
        let main_headers = ["webhook-id", "pushcart-event-type", "pushcart-attempt", "traceparent"];
        for (name, value) in self.headers().filter(|(name, _)| all_headers || main_headers.contains(&name.as_str())) {
            output::line(format!("{name}: {value}"))?;
        }
        output::line(match self.verified {
            None => "signature: not checked; give --secret".into(),
            Some(Ok(())) => "signature: valid".into(),
            Some(Err(cause)) => format!("signature: INVALID, {cause}"),
        })?;
        let body = String::from_utf8_lossy(&self.body);
        if serde_json::from_str::<&RawValue>(&body).is_ok() {
            json_text::indented(&body).lines().try_for_each(output::line)
        } else {
            output::line(body)
        }
    }

    fn print_json(&self) -> Result<()> {
        let headers: Map<_, _> = self.headers().map(|(name, value)| (name, Value::from(value))).collect();
        let push = json!({
            "at": Utc::now().to_rfc3339_opts(SecondsFormat::Millis, true),
            "method": self.method.as_str(),
            "path": self.uri.to_string(),
            "headers": headers,
            "body": String::from_utf8_lossy(&self.body),
            "verified": self.verified.map(|verified| verified.is_ok()),
            "status": self.status.as_u16(),
        });
        output::line(push.to_string())
    }
}
