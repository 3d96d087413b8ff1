//! Pushcart's benchmark. docs/performance.md describes the method.

#[allow(dead_code, unused_imports, reason = "the tests also crash these servers, and use more of them")]
#[path = "../../tests/it/sources/servers/mod.rs"]
mod buses;
mod cluster;
mod distance;
mod embedded;
mod load;
mod options;
mod peer;
mod receiver;
mod report;
mod request;
mod server;
mod statuses;
#[path = "../../tests/it/support/mod.rs"]
mod support;
mod tally;
mod usage;
mod wire;
mod workloads;

use anyhow::{Context, Result, anyhow};
use clap::Parser;
use nix::sys::resource::{Resource, getrlimit, setrlimit};

use crate::{cluster::Cluster, options::Options, report::Report};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// What every workload is given.
pub struct Bench {
    options: Options,
    cluster: Cluster,
    report: Report,
}

fn main() -> Result<()> {
    let options = Options::parse();
    if let Some(config) = &options.embedded_server {
        return embedded::serve(config, options.embedded_receiver.context("no --embedded-receiver")?);
    }
    // Receivers that hang or are slow hold a socket for each attempt.
    let (_, most_files) = getrlimit(Resource::RLIMIT_NOFILE)?;
    setrlimit(Resource::RLIMIT_NOFILE, most_files, most_files)?;
    // One thread, because the load and the receiver share the cores with what they measure.
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(run(options))
}

async fn run(options: Options) -> Result<()> {
    let cluster = Cluster::start(&options.folder, "").await?;
    let bench = Bench { options, cluster, report: Report::default() };
    let outcome = tokio::select! {
        outcome = workloads::run(&bench) => outcome,
        _ = tokio::signal::ctrl_c() => Err(anyhow!("interrupted")),
    };
    // Also after a failure, which should not cost the figures that came before it.
    println!("\n{}; {}.\n\n{}", bench.options.describe(), bench.cluster.version, bench.report.table());
    outcome
}
