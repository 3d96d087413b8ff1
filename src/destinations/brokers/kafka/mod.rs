//! Publishes to a Kafka topic. librdkafka looks names up and follows advertised addresses by itself, and its Rust
//! binding has no hook for either. So the guard sees only the servers in the URL, and no tenant may set one.

pub mod reasons;

use std::sync::Arc;
use std::time::{Duration, Instant};

use bytes::Bytes;
use parking_lot::Mutex;
use rdkafka::config::RDKafkaLogLevel;
use rdkafka::error::{KafkaError, RDKafkaErrorCode};
use rdkafka::message::{Header, OwnedHeaders};
use rdkafka::producer::{FutureProducer, FutureRecord};
use rdkafka::{ClientConfig, ClientContext};
use serde_json::json;
use tokio::{runtime::Handle, sync::SetOnce};

use self::reasons::Reasons;
use super::{Connection, Outgoing, Route};
use crate::config::pem;
use crate::destinations::egress::{Egress, failure::Failure};
use crate::fair::Permit;
use crate::model::attempt::Verdict;
use crate::model::endpoint::{Broker, Login, Tls};
use crate::telemetry::logs::printable;

/// librdkafka says that all brokers are down even if only the first of a name's addresses is. So it must say it this
/// often, over this long, with no message stored in between.
const OUTAGE: (u32, Duration) = (3, Duration::from_secs(2));
const FIXED: [(&str, &str); 12] = [
    ("client.id", "pushcart"),
    ("acks", "all"),
    // Its own retries then neither repeat a record nor change the order.
    ("enable.idempotence", "true"),
    // A key goes to the partition that Java's client would choose.
    ("partitioner", "murmur2_random"),
    // Also the time between its reports that all brokers are down.
    ("reconnect.backoff.max.ms", "1000"),
    ("linger.ms", "1"),
    ("socket.nagle.disable", "true"),
    // A mistyped topic is a failure, and soon.
    ("allow.auto.create.topics", "false"),
    ("topic.metadata.propagation.max.ms", "1000"),
    // The broker's limit decides.
    ("message.max.bytes", "16777216"),
    ("queue.buffering.max.kbytes", "262144"),
    ("enable.metrics.push", "false"),
];

pub struct Kafka {
    /// `None` only while it is dropped.
    producer: Option<(FutureProducer<Context>, Permit)>,
    health: Arc<Health>,
    route: Route,
    runtime: Handle,
}

#[derive(Default)]
struct Health {
    reasons: Reasons,
    /// Why the producer is given up. librdkafka itself would try on, until each message has timed out.
    failed: SetOnce<String>,
    /// How often all brokers were down since the last message was stored, and when first.
    down: Mutex<Option<(u32, Instant)>>,
}

impl Health {
    /// Returns whether that makes an outage.
    fn note_all_down(&self) -> bool {
        let mut down = self.down.lock();
        let (times, since) = down.get_or_insert_with(|| (0, Instant::now()));
        *times += 1;
        *times >= OUTAGE.0 && since.elapsed() >= OUTAGE.1
    }

    fn note_stored(&self) {
        *self.down.lock() = None;
        self.reasons.take_connection_failure();
    }
}

struct Context(Arc<Health>);

impl ClientContext for Context {
    fn log(&self, level: RDKafkaLogLevel, facility: &str, message: &str) {
        self.0.reasons.log(level, facility, message);
    }

    fn error(&self, error: KafkaError, reason: &str) {
        let cause = match error.rdkafka_error_code() {
            Some(RDKafkaErrorCode::Authentication) => format!("Kafka refused the credentials: {reason}"),
            Some(RDKafkaErrorCode::Fatal) => format!("the Kafka client gave up: {reason}"),
            Some(RDKafkaErrorCode::AllBrokersDown) if self.0.note_all_down() => {
                let failure = self.0.reasons.connection_failure();
                format!("cannot reach a Kafka broker: {}", failure.as_deref().unwrap_or(reason))
            }
            _ => return,
        };
        // The first cause is kept.
        self.0.failed.set(printable(&cause)).ok();
    }
}

impl Connection for Kafka {
    type Address = str;

    async fn open(egress: &Egress, route: &Route, permit: Permit) -> Result<Self, Failure> {
        let not_sent = |cause| Failure::new(Verdict::NotSent, cause);
        check_not_proxied(egress, &route.broker).map_err(not_sent)?;
        let config = config(route, &permitted_servers(egress, route).await?).map_err(not_sent)?;
        let (route, health, runtime) = (route.clone(), Arc::<Health>::default(), Handle::current());
        // It reads the system's certificates.
        let creating = tokio::task::spawn_blocking(move || match config.create_with_context(Context(health.clone())) {
            Ok(producer) => Ok(Self { producer: Some((producer, permit)), health, route, runtime }),
            // The error's own text would repeat the value, which may be a password.
            Err(KafkaError::ClientConfig(_, _, name, _)) => Err(format!("librdkafka refuses its {name}")),
            Err(error) => Err(error.to_string()),
        });
        let created = creating.await.unwrap_or_else(|error| Err(error.to_string()));
        created.map_err(|cause| not_sent(format!("cannot set up the Kafka client: {cause}")))
    }

    fn is_usable(&self) -> bool {
        !self.health.failed.initialized()
    }

    async fn publish(
        &self,
        topic: &str,
        Outgoing { endpoint, message, headers }: Outgoing<'_>,
    ) -> Result<Bytes, Failure> {
        let closed = || Failure::new(Verdict::Unavailable, "the Kafka client was closed");
        let (producer, _) = self.producer.as_ref().ok_or_else(closed)?;
        let headers = headers.iter().fold(OwnedHeaders::new_with_capacity(headers.len()), |all, (name, value)| {
            all.insert(Header { key: name.as_str(), value: Some(value.as_bytes()) })
        });
        let mut record = FutureRecord::to(topic).payload(&message.body[..]).headers(headers);
        // A batch mixes ordering keys, so their order holds only if all batches go to one partition.
        let of_batches =
            (endpoint.settings.batch.is_some() && endpoint.settings.ordered).then(|| endpoint.id.to_string());
        record.key = of_batches.as_deref().or(Some(message.order_key())).filter(|key| !key.is_empty());
        let delivery = producer.send_result(record).map_err(|(error, _)| self.not_published(&error))?;
        let delivered = tokio::select! {
            biased;
            delivered = delivery => delivered.map_err(|_| closed())?,
            cause = self.health.failed.wait() => return Err(Failure::new(Verdict::Unavailable, cause)),
        };
        let stored = delivered.map_err(|(error, _)| self.not_published(&error))?;
        self.health.note_stored();
        Ok(json!({"partition": stored.partition, "offset": stored.offset}).to_string().into())
    }

    /// librdkafka drops the message by its own timeout, and until then keeps it ahead of later ones of its partition.
    fn give_up(&self, _: bool) -> Option<String> {
        self.health.reasons.connection_failure().map(|cause| printable(&cause))
    }
}

impl Kafka {
    fn not_published(&self, error: &KafkaError) -> Failure {
        use RDKafkaErrorCode as Code;
        let Some(code) = error.rdkafka_error_code() else {
            return Failure::new(Verdict::NotSent, format!("the Kafka client cannot take the message: {error}"));
        };
        let verdict = match code {
            Code::MessageTimedOut | Code::RequestTimedOut => return self.route.unacknowledged(self.give_up(false)),
            Code::UnknownTopic | Code::UnknownTopicOrPartition => {
                return Failure::new(Verdict::Failed, "Kafka has no such topic");
            }
            Code::Fatal => {
                self.health.failed.set("the Kafka client gave up".into()).ok();
                Verdict::Unavailable
            }
            Code::QueueFull => Verdict::SlowDown,
            Code::NotEnoughReplicas | Code::NotEnoughReplicasAfterAppend => Verdict::Unavailable,
            _ => Verdict::Failed,
        };
        Failure::new(verdict, format!("Kafka did not take the message: {code}"))
    }
}

impl Drop for Kafka {
    /// Discards the messages that it still has, and waits for its threads.
    fn drop(&mut self) {
        let producer = self.producer.take();
        self.runtime.spawn_blocking(move || drop(producer));
    }
}

/// librdkafka cannot use `delivery.proxy`, so the operator must have exempted the servers.
pub(super) fn check_not_proxied(egress: &Egress, broker: &Broker) -> Result<(), String> {
    let Some(proxy) = &egress.proxy else { return Ok(()) };
    match broker.servers.iter().find(|server| !proxy.is_skipped_by(&server.host)) {
        Some(server) => {
            Err(format!("Kafka cannot go through delivery.proxy; list {} in delivery.no_proxy", server.host))
        }
        None => Ok(()),
    }
}

/// Those that resolve and pass the guard.
async fn permitted_servers(egress: &Egress, route: &Route) -> Result<String, Failure> {
    let checks = route.broker.servers.iter().map(|server| async move {
        egress.addresses(route.clearance, server).await.map(|_| format!("{}:{}", server.host, server.port))
    });
    let checked = futures_util::future::join_all(checks).await;
    let passed: Vec<_> = checked.iter().flatten().map(String::as_str).collect();
    match checked.first() {
        Some(Err(failure)) if passed.is_empty() => Err(failure.clone()),
        _ => Ok(passed.join(",")),
    }
}

/// Sets how a producer or a consumer reaches its brokers, and has it tell [`Reasons`] why it could not.
pub fn connect_with(config: &mut ClientConfig, encrypted: bool, login: Option<(&str, &str)>) {
    // Some causes of a failed connection are only logged, at this level.
    config.set_log_level(RDKafkaLogLevel::Info).set("log.thread.name", "false");
    if let Some((user, password)) = login {
        config
            .set("security.protocol", if encrypted { "sasl_ssl" } else { "sasl_plaintext" })
            .set("sasl.mechanisms", "PLAIN")
            .set("sasl.username", user)
            .set("sasl.password", password);
    } else if encrypted {
        config.set("security.protocol", "ssl");
    }
}

fn config(route: &Route, servers: &str) -> Result<ClientConfig, String> {
    let (broker, mut config) = (&route.broker, ClientConfig::new());
    // It must be longer than `linger.ms`.
    let timeout = route.timeout.as_millis().max(10).to_string();
    config.set("bootstrap.servers", servers).set("message.timeout.ms", timeout);
    for (name, value) in FIXED {
        config.set(name, value);
    }
    let login = match &broker.login {
        Some(Login::Password { user, password }) => Some((user.as_str(), password.as_str())),
        _ => None,
    };
    connect_with(&mut config, broker.servers[0].https || route.tls.is_some(), login);
    if let Some(mechanism) = broker.mechanism {
        config.set("sasl.mechanisms", mechanism);
    }
    let Some(Tls { ca, client_certificate, client_key }) = route.tls.as_deref() else { return Ok(config) };
    if let Some(ca) = ca {
        config.set("ssl.ca.pem", ca);
    }
    if let (Some(certificate), Some(key)) = (client_certificate, client_key) {
        // Written anew, so that librdkafka reads the one key that was checked.
        let key = pem::private_key(key).and_then(|(key, _)| key.private_key_to_pem_pkcs8().ok());
        let key = key.ok_or("tls.clientKey: cannot be read")?;
        config.set("ssl.certificate.pem", certificate).set("ssl.key.pem", String::from_utf8_lossy(&key));
    }
    Ok(config)
}
