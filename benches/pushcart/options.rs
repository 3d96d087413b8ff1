//! The command line.

use std::{net::SocketAddr, path::PathBuf, time::Duration};

use crate::workloads::Workload;

/// Measures Pushcart on a PostgreSQL cluster of its own, and prints a Markdown table.
#[derive(clap::Parser)]
#[command(bin_name = "cargo bench --bench pushcart --")]
pub struct Options {
    /// What to run [default: single fanout arrays latency fairness backlog lists]
    pub workloads: Vec<Workload>,
    /// How often each figure is measured
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = clap::value_parser!(u32).range(1..))]
    pub runs: u32,
    /// How long each run publishes
    #[arg(long, value_name = "S", default_value_t = 5.0, value_parser = positive)]
    pub seconds: f64,
    /// Multiplies the numbers of tenants and of stored and waiting deliveries, and the length of the long runs
    #[arg(long, value_name = "FACTOR", default_value_t = 1.0, value_parser = positive)]
    pub scale: f64,
    /// The server to measure [default: the one that Cargo has just built]
    #[arg(long, value_name = "PATH", default_value = env!("CARGO_BIN_EXE_pushcart"), hide_default_value = true)]
    pub binary: PathBuf,
    /// Where the cluster goes. It must be on a real disk
    #[arg(long, value_name = "DIR", default_value = "/var/tmp")]
    pub folder: PathBuf,
    /// Puts PgBouncer, in transaction mode, between the server and PostgreSQL
    #[arg(long)]
    pub pooler: bool,
    /// Another webhook server on this machine, which then gets the workloads that it has an API for
    #[arg(long, value_name = "IP:PORT", requires = "peer_token")]
    pub peer: Option<SocketAddr>,
    /// Which server that is
    #[arg(long, value_name = "KIND", default_value = "svix", requires = "peer")]
    pub peer_kind: PeerKind,
    /// Its bearer token. For Convoy, the API key of an outgoing project
    #[arg(long, value_name = "TOKEN", env = "SVIX_AUTH_TOKEN", hide_env_values = true)]
    pub peer_token: Option<String>,
    /// Its process, for its memory and CPU
    #[arg(long, value_name = "PID", requires = "peer")]
    pub peer_pid: Option<u32>,

    #[arg(long, hide = true)]
    pub embedded_server: Option<PathBuf>,
    #[arg(long, hide = true)]
    pub embedded_receiver: Option<SocketAddr>,
    /// Cargo passes it.
    #[arg(long = "bench", hide = true)]
    _bench: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum PeerKind {
    Svix,
    Outpost,
    Convoy,
}

fn positive(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|number| *number > 0.0 && *number <= 1e6).ok_or("expected a number above 0")
}

impl Options {
    pub fn length(&self) -> Duration {
        Duration::from_secs_f64(self.seconds)
    }

    pub fn scaled(&self, count: usize) -> usize {
        (count as f64 * self.scale).ceil() as usize
    }

    pub fn describe(&self) -> String {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let build = if cfg!(debug_assertions) { "UNOPTIMISED BUILD. " } else { "" };
        let pooler = if self.pooler { " through PgBouncer" } else { "" };
        format!(
            "{build}Medians of {} runs of {} s at scale {}{pooler}; {cores} cores",
            self.runs, self.seconds, self.scale
        )
    }
}
