//! What can be measured, and in which order.

mod backlog;
mod citus;
mod destinations;
mod distant;
mod endurance;
mod latency;
mod limits;
mod lists;
mod neighbours;
mod platform;
mod plugins;
mod pull;
mod shape;
mod shards;
mod sources;
mod svix;
mod throughput;

use std::{
    collections::BTreeSet,
    time::{Duration, Instant},
};

use anyhow::{Context, Result};
use clap::ValueEnum;

use self::{neighbours::Case, sources::Kind};
use crate::{
    Bench,
    report::{BASELINE, Figure, Target},
};

const LONGEST_BASELINE: Duration = Duration::from_secs(3);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, ValueEnum)]
pub enum Workload {
    /// One event a request, on 64 connections
    Single,
    /// The same, with ten endpoints a tenant
    Fanout,
    /// 100 events a request, on 8 connections
    Arrays,
    /// Single events through Svix's API, each with an Idempotency-Key
    Svix,
    /// Publish to arrival at 200 events a second
    Latency,
    /// A healthy tenant beside 200 hanging endpoints with 100,000 deliveries waiting
    Fairness,
    /// Idle CPU and throughput with 10,000 tenants and a million retries waiting
    Backlog,
    /// Lists, statistics and console pages with a million deliveries stored
    Lists,
    /// The lists across 10,000 tenants with a million deliveries, and searches of payloads
    PlatformLists,
    /// A broadcast to those tenants and recoveries of all of them, beside a bystander
    PlatformIncident,
    /// Every page of the console with those tenants and a large one, for staff and for customers
    Console,
    /// What rate limits take from `single`
    Limits,
    /// A control script, a handler in the process, and a catalog of 100,000 entries
    Plugins,
    /// Arrays to endpoints with batches of 100
    Batches,
    /// Arrays to endpoints with a transform, for 10 tenants and for 500
    Transforms,
    /// Arrays to a JetStream stream
    ToNats,
    /// Arrays to pull endpoints, and how soon a waiting poller hears
    Pull,
    /// Receivers behind TLS
    Https,
    /// Receivers behind TLS that speak HTTP/2
    Http2,
    /// Receivers that take 100 ms
    Slow,
    /// Payloads of 100 KB
    Large,
    /// Ordered endpoints, with many keys and with one
    Ordered,
    /// Bytes of write-ahead log and of disk for each delivery
    Storage,
    /// Arrays with 8 shards, idle CPU and connections with 64, and the move of a tenant
    Shards,
    /// Large events and one ordering key, 5 ms from the database
    Distant,
    /// A bystander beside a tenant that sends arrays of 1,000 to ten endpoints on 64 connections
    NeighbourArrays,
    /// Beside a tenant with 1,000 endpoints that each filter on 1,000 numbers
    NeighbourFilters,
    /// Beside a tenant with 1,000 endpoints that answer 410
    NeighbourGone,
    /// Beside a tenant that holds three uploads of nearly 16 MiB open
    NeighbourUploads,
    /// Beside a tenant that drains 10 KB events to 20 endpoints, 5 ms from the database
    NeighbourDrain,
    /// Beside 300 tenants whose receivers begin to hang at once
    #[value(name = "neighbour-hanging-300")]
    NeighbourHanging300,
    /// Beside 2,000 such tenants
    #[value(name = "neighbour-hanging-2000")]
    NeighbourHanging2000,
    /// Beside a tenant that creates 1,000 endpoints with 14 KB filters
    NeighbourEndpoints,
    /// Draining Kill Bill's bus history in PostgreSQL
    KillbillPostgres,
    /// Draining Kill Bill's bus history in MariaDB
    KillbillMariadb,
    /// Draining an outbox table
    Outbox,
    /// Draining a JetStream stream
    Nats,
    /// Draining a topic of Apache Kafka
    #[cfg(feature = "kafka")]
    Kafka,
    /// Draining a RabbitMQ queue
    Rabbitmq,
    /// The database's size under 90 seconds of load with a retention of 10
    Retention,
    /// Ten minutes of single events
    Long,
    /// The same, while another session holds an old snapshot
    LongSnapshot,
    /// Each server's CPU time for a delivery, on a coordinator and two workers. It needs PUSHCART_TEST_CITUS_BIN
    Citus,
    /// The eight with a bystander
    Neighbours,
    /// Those that drain a source
    Sources,
    /// Everything but Citus, which takes about an hour
    All,
}

impl Workload {
    /// Itself or its members, and those that their targets refer to.
    fn expand(self) -> Vec<Self> {
        let from_to =
            |first, last| Self::value_variants().iter().copied().filter(move |it| (first..=last).contains(it));
        match self {
            Self::All => from_to(Self::Single, Self::LongSnapshot).collect(),
            Self::Neighbours => from_to(Self::NeighbourArrays, Self::NeighbourEndpoints).collect(),
            Self::Sources => from_to(Self::KillbillPostgres, Self::Rabbitmq).chain([Self::Arrays]).collect(),
            #[cfg(feature = "kafka")]
            Self::Kafka => vec![Self::Arrays, self],
            Self::Backlog => vec![Self::Single, Self::Arrays, self],
            Self::Plugins
            | Self::Batches
            | Self::Transforms
            | Self::ToNats
            | Self::Pull
            | Self::Shards
            | Self::KillbillPostgres
            | Self::KillbillMariadb
            | Self::Outbox
            | Self::Nats
            | Self::Rabbitmq => {
                vec![Self::Arrays, self]
            }
            _ => vec![self],
        }
    }

    fn is_compared_with_baseline(self) -> bool {
        !(Self::Distant..=Self::NeighbourEndpoints).contains(&self)
            && ![Self::PlatformIncident, Self::Console, Self::Citus].contains(&self)
    }

    async fn run(self, bench: &Bench) -> Result<()> {
        match self {
            Self::Single => throughput::single(bench).await,
            Self::Fanout => throughput::fanout(bench).await,
            Self::Arrays => throughput::arrays(bench).await,
            Self::Svix => svix::run(bench).await,
            Self::Latency => latency::alone(bench).await,
            Self::Fairness => latency::beside_hanging_endpoints(bench).await,
            Self::Backlog => backlog::run(bench).await,
            Self::Limits => limits::run(bench).await,
            Self::Lists => lists::run(bench).await,
            Self::PlatformLists => platform::lists::run(bench).await,
            Self::PlatformIncident => platform::incident::run(bench).await,
            Self::Console => platform::console::run(bench).await,
            Self::Plugins => plugins::run(bench).await,
            Self::Batches => destinations::batches(bench).await,
            Self::Transforms => destinations::transforms(bench).await,
            Self::ToNats => destinations::nats(bench).await,
            Self::Pull => pull::run(bench).await,
            Self::Https => throughput::https(bench).await,
            Self::Http2 => throughput::http2(bench).await,
            Self::Slow => throughput::slow(bench).await,
            Self::Large => throughput::large(bench).await,
            Self::Ordered => throughput::ordered(bench).await,
            Self::Storage => throughput::storage(bench).await,
            Self::Shards => shards::run(bench).await,
            Self::Citus => citus::run(bench).await,
            Self::Distant => distant::run(bench).await,
            Self::NeighbourArrays => neighbours::run(bench, Case::Arrays).await,
            Self::NeighbourFilters => neighbours::run(bench, Case::Filters).await,
            Self::NeighbourGone => neighbours::run(bench, Case::Gone).await,
            Self::NeighbourUploads => neighbours::run(bench, Case::Uploads).await,
            Self::NeighbourDrain => neighbours::run(bench, Case::Drain).await,
            Self::NeighbourHanging300 => neighbours::run(bench, Case::Hanging(300)).await,
            Self::NeighbourHanging2000 => neighbours::run(bench, Case::Hanging(2000)).await,
            Self::NeighbourEndpoints => neighbours::run(bench, Case::Endpoints).await,
            Self::KillbillPostgres => sources::run(bench, Kind::KillBillPostgres).await,
            Self::KillbillMariadb => sources::run(bench, Kind::KillBillMariaDb).await,
            Self::Outbox => sources::run(bench, Kind::Outbox).await,
            Self::Nats => sources::run(bench, Kind::Nats).await,
            #[cfg(feature = "kafka")]
            Self::Kafka => sources::run(bench, Kind::Kafka).await,
            Self::Rabbitmq => sources::run(bench, Kind::RabbitMq).await,
            Self::Retention => endurance::retention(bench).await,
            Self::Long => endurance::long(bench, false).await,
            Self::LongSnapshot => endurance::long(bench, true).await,
            Self::Neighbours | Self::Sources | Self::All => unreachable!("groups are expanded"),
        }
    }
}

pub async fn run(bench: &Bench) -> Result<()> {
    use Workload::{Backlog, Fairness, Fanout, Latency, Lists};
    let asked = match &bench.options.workloads[..] {
        [] => &[Fanout, Latency, Fairness, Backlog, Lists],
        asked => asked,
    };
    let chosen: BTreeSet<_> = asked.iter().flat_map(|workload| workload.expand()).collect();
    let needs_baseline = chosen.iter().any(|workload| workload.is_compared_with_baseline());
    // B drifts with the machine, so it is measured between the workloads as well as after them.
    for workload in chosen {
        let began = Instant::now();
        eprintln!("{workload:?}");
        if workload.is_compared_with_baseline() {
            measure_baseline(bench).await?;
        }
        workload.run(bench).await.with_context(|| format!("workload {workload:?} failed"))?;
        eprintln!("  took {} s", began.elapsed().as_secs());
    }
    while needs_baseline && bench.report.values(BASELINE).len() < bench.options.runs as usize {
        measure_baseline(bench).await?;
    }
    Ok(())
}

async fn measure_baseline(bench: &Bench) -> Result<()> {
    let rate = bench.cluster.baseline(bench.options.length().min(LONGEST_BASELINE)).await?;
    bench.report.record(&Figure::rate(BASELINE, Target::None), rate, None);
    Ok(())
}
