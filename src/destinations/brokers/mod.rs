//! NATS, RabbitMQ and Kafka. An attempt takes a pooled connection, publishes, and waits for the acknowledgement.

#[cfg(feature = "kafka")]
pub mod kafka;
pub mod nats;
mod pool;
mod rabbitmq;
mod relay;

use std::{sync::Arc, time::Duration};

use async_trait::async_trait;
use bytes::Bytes;
use hyper::HeaderMap;
use nix::sys::resource::{Resource, getrlimit};
use tokio::time::{Instant, timeout_at};

use self::pool::Pool;
use super::egress::{Clearance, Egress, failure::Failure};
use super::{Checked, Destination, headers};
use crate::fair::Permit;
use crate::model::attempt::{Message, SendResult, Verdict};
use crate::model::endpoint::{Address, Broker, BrokerTarget, Settings, Target, Tls};
use crate::model::{Endpoint, Error, Result, Tenant, TenantId, schedule::format_duration};

const NATS_CONNECTIONS: usize = 512;
/// Each has a thread.
const RABBITMQ_CONNECTIONS: usize = 256;
/// Each has three threads, and one more for each broker of its cluster.
#[cfg(feature = "kafka")]
const KAFKA_PRODUCERS: usize = 64;
/// A connection holds up to four files, so a pool may use an eighth of the limit.
const FILES_PER_CONNECTION: u64 = 32;
const NO_KAFKA: &str = "this build of Pushcart has no Kafka client; build it with the Cargo feature kafka";

/// Attempts share a connection only if all of this is the same.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Route {
    broker: Arc<Broker>,
    tls: Option<Arc<Tls>>,
    /// `None` for Kafka, whose producers are costly and whose URLs no tenant sets.
    tenant: Option<TenantId>,
    clearance: Clearance,
    timeout: Duration,
}

struct Outgoing<'a> {
    endpoint: &'a Endpoint,
    message: &'a Message,
    headers: HeaderMap,
}

/// To one kind of broker. It never connects again by itself, unless it is Kafka's.
trait Connection: Sized + Send + Sync + 'static {
    type Address: ?Sized + Sync;

    /// It holds `permit` until its sockets and threads are gone.
    fn open(egress: &Egress, route: &Route, permit: Permit) -> impl Future<Output = Result<Self, Failure>> + Send;

    /// Whether it takes more messages. Those that it has may still finish.
    fn is_usable(&self) -> bool;

    /// Returns once the broker has stored the message, with what the broker said.
    fn publish(&self, to: &Self::Address, outgoing: Outgoing) -> impl Future<Output = Result<Bytes, Failure>> + Send;

    /// For a message that got no answer in time. If its order counts, it must not be sent later. May give the cause.
    fn give_up(&self, is_ordered: bool) -> Option<String>;
}

pub struct Brokers {
    egress: Arc<Egress>,
    nats: Arc<Pool<nats::Nats>>,
    rabbitmq: Arc<Pool<rabbitmq::RabbitMq>>,
    #[cfg(feature = "kafka")]
    kafka: Arc<Pool<kafka::Kafka>>,
    default_timeout: Duration,
}

impl Brokers {
    pub fn new(egress: Arc<Egress>, default_timeout: Duration) -> Self {
        let files = getrlimit(Resource::RLIMIT_NOFILE).map_or(u64::MAX, |(soft, _)| soft);
        let affordable = usize::try_from(files / FILES_PER_CONNECTION).unwrap_or(usize::MAX).max(4);
        Self {
            nats: Pool::start(egress.clone(), NATS_CONNECTIONS.min(affordable)),
            rabbitmq: Pool::start(egress.clone(), RABBITMQ_CONNECTIONS.min(affordable)),
            #[cfg(feature = "kafka")]
            kafka: Pool::start(egress.clone(), KAFKA_PRODUCERS.min(affordable)),
            egress,
            default_timeout,
        }
    }

    async fn check_servers(&self, clearance: Clearance, target: &BrokerTarget) -> Result<Checked> {
        if target.is_kafka() && !cfg!(feature = "kafka") {
            return Err(Error::invalid(NO_KAFKA));
        }
        let checks = target.broker.servers.iter().map(|server| self.egress.check(clearance, server));
        let checked = futures_util::future::try_join_all(checks).await?;
        #[cfg(feature = "kafka")]
        if target.is_kafka() {
            kafka::check_not_proxied(&self.egress, &target.broker).map_err(Error::invalid)?;
        }
        Ok(if checked.contains(&Checked::Unresolved) { Checked::Unresolved } else { Checked::Allowed })
    }
}

#[async_trait]
impl Destination for Brokers {
    async fn check(&self, api_key: &str, settings: &Settings) -> Result<Checked> {
        let Target::Broker(target) = &settings.target else { return Ok(Checked::Allowed) };
        self.egress.tls.context(settings.tls.as_ref())?;
        self.check_servers(self.egress.guard.clearance(api_key), target).await.map_err(|error| error.at("url"))
    }

    async fn send(&self, tenant: &Tenant, endpoint: &Endpoint, message: &Message) -> Result<SendResult> {
        let settings = &endpoint.settings;
        let Target::Broker(target) = &settings.target else {
            return Err(Error::internal("the endpoint has no broker's URL"));
        };
        let route = Route {
            broker: target.broker.clone(),
            tls: settings.tls.clone(),
            tenant: (!target.is_kafka()).then_some(tenant.id),
            clearance: self.egress.guard.clearance(&tenant.api_key),
            timeout: settings.timeout.unwrap_or(self.default_timeout),
        };
        let sent = match &target.address {
            Address::Subject(subject) => attempt(&self.nats, &route, subject, endpoint, message).await,
            // Boxed, so that an attempt on NATS does not carry their size.
            Address::Exchange(exchange) => Box::pin(attempt(&self.rabbitmq, &route, exchange, endpoint, message)).await,
            #[cfg(feature = "kafka")]
            Address::Topic(topic) => Box::pin(attempt(&self.kafka, &route, topic, endpoint, message)).await,
            #[cfg(not(feature = "kafka"))]
            Address::Topic(topic) => {
                Err(Failure::new(Verdict::NotSent, format!("cannot publish to {topic}: {NO_KAFKA}")))
            }
        };
        Ok(sent.map_or_else(SendResult::from, |response| SendResult { response, ..SendResult::default() }))
    }
}

async fn attempt<C: Connection>(
    pool: &Arc<Pool<C>>,
    route: &Route,
    to: &C::Address,
    endpoint: &Endpoint,
    message: &Message,
) -> Result<Bytes, Failure> {
    let deadline = Instant::now() + route.timeout;
    let connection = timeout_at(deadline, pool.get(route)).await.map_err(|_| route.timed_out_connecting())??;
    let headers = headers::for_message(endpoint, message).map_err(|cause| Failure::new(Verdict::NotSent, cause))?;
    let published = timeout_at(deadline, connection.publish(to, Outgoing { endpoint, message, headers })).await;
    published.unwrap_or_else(|_| Err(route.unacknowledged(connection.give_up(endpoint.settings.ordered))))
}

impl Route {
    fn timed_out_connecting(&self) -> Failure {
        let cause = format!("timed out connecting to the broker: the timeout is {}", format_duration(self.timeout));
        Failure::new(Verdict::TimedOut, cause)
    }

    fn unacknowledged(&self, why: Option<String>) -> Failure {
        let (timeout, why) = (format_duration(self.timeout), why.map(|why| format!("; {why}")).unwrap_or_default());
        let cause = format!("timed out waiting for the broker's acknowledgement: the timeout is {timeout}{why}");
        Failure::new(Verdict::TimedOut, cause)
    }
}
