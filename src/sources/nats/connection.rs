//! A connection to one JetStream stream.
//!
//! A server does not respond to a call that the user has no right to make, but sends an error event, watched here.

use std::{future::pending, time::Duration};

use anyhow::{Context, Result, anyhow};
use async_nats::jetstream::message::StreamMessage;
use async_nats::jetstream::stream::{RawMessageErrorKind, Stream};
use async_nats::{Client, ConnectOptions, jetstream};
use tokio::{sync::watch, time::timeout};

use super::Nats;
use crate::config::sources::Address;
use crate::destinations::brokers::nats::refusal;

/// A call that is allowed gets no response either, if it is for a consumer that does not exist yet.
const PROBE_TIMEOUT: Duration = Duration::from_secs(2);

pub struct Connection {
    pub client: Client,
    pub stream: Stream,
    pub refusals: Refusals,
}

#[derive(Clone)]
pub struct Refusals(watch::Receiver<Option<String>>);

impl Refusals {
    /// Ends `call` if the server has refused anything on this connection, or as soon as it does.
    pub async fn watch<T>(mut self, call: impl Future<Output = Result<T>>) -> Result<T> {
        let refused = async {
            let refusal = self.0.wait_for(Option::is_some).await.ok().and_then(|refusal| refusal.clone());
            match refusal {
                Some(refusal) => anyhow!("the user lacks rights: {refusal}"),
                None => pending().await,
            }
        };
        tokio::select! {
            biased;
            error = refused => Err(error),
            outcome = call => outcome,
        }
    }
}

impl Connection {
    pub async fn open(bus: &Nats, address: &Address) -> Result<Self> {
        let (refuse, refusals) = watch::channel(None);
        let options = options(bus, address).await?.event_callback(move |event| {
            if let Some(text) = refusal(event) {
                refuse.send_replace(Some(text));
            }
            std::future::ready(())
        });
        let servers: Vec<_> =
            address.servers().iter().map(|server| format!("{}://{server}", address.scheme())).collect();
        let client = options.connect(servers).await.context("cannot connect")?;
        let (context, refusals) = (jetstream::new(client.clone()), Refusals(refusals));
        let finding = async {
            let stream = context.get_stream(&bus.stream).await;
            stream.with_context(|| format!("cannot find the JetStream stream {}", bus.stream))
        };
        Ok(Self { stream: refusals.clone().watch(finding).await?, client, refusals })
    }

    /// Makes calls that change nothing: a pull that is not valid, and a progress report on a message that does not
    /// exist. Only a refusal matters, which [`Refusals::watch`] sees.
    pub async fn probe_rights(&self, consumer: &str) {
        let names = format!("{}.{consumer}", self.stream.cached_info().config.name);
        let pull = self.client.request(format!("$JS.API.CONSUMER.MSG.NEXT.{names}"), "{".into());
        let progress = self.client.request(format!("$JS.ACK.{names}.1.{}.1.0.0", i64::MAX), "+WPI".into());
        if timeout(PROBE_TIMEOUT, async { tokio::join!(pull, progress) }).await.is_err() {
            tracing::debug!(consumer, "NATS did not respond to the permission check");
        }
    }

    /// The stream's first message from `sequence` on that passes `filter`, which may be empty.
    pub async fn fetch(&self, filter: &str, sequence: u64) -> Result<Option<StreamMessage>> {
        let subject = if filter.is_empty() { ">" } else { filter };
        match self.stream.get_first_raw_message_by_subject(subject, sequence).await {
            Ok(found) => Ok(Some(found)),
            Err(error) if error.kind() == RawMessageErrorKind::NoMessageFound => Ok(None),
            Err(error) => Err(error).context("cannot fetch a message from the stream"),
        }
    }
}

async fn options(bus: &Nats, address: &Address) -> Result<ConnectOptions> {
    let mut options = ConnectOptions::new().name("pushcart").max_reconnects(1).require_tls(bus.tls.is_set());
    options = match (address.user(), address.password()) {
        (Some(user), Some(password)) => options.user_and_password(user, password),
        (Some(token), None) => options.token(token),
        (None, _) => options,
    };
    if let Some(path) = &bus.credentials_file {
        options = options.credentials_file(path).await.context("credentials_file")?;
    }
    if let Some(ca) = &bus.tls.ca {
        options = options.add_root_certificates(ca.clone());
    }
    if let Some((certificate, key)) = &bus.tls.identity {
        options = options.add_client_certificate(certificate.clone(), key.clone());
    }
    Ok(options)
}
