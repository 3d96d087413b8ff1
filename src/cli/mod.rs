//! The command line: arguments and output only.

mod client;
mod demo;
mod exit;
mod import;
mod output;
mod plugin;
mod serve;
mod settings;

use std::process::ExitCode;

use anyhow::Result;
use clap::{Parser, Subcommand};

use crate::secrets::Vault;

/// A webhook delivery server on PostgreSQL, and its command-line client.
#[derive(Parser)]
#[command(name = "pushcart", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run the server
    Serve(serve::Args),
    /// Run a server with sample tenants and live traffic, to look around in
    Demo(demo::Args),
    /// Register, list and try plugins
    Plugin(plugin::Args),
    /// Copy tenants and pending work from another system
    Import(import::Args),
    /// Print a new key for `encryption_keys`
    Keygen,
}

pub fn main() -> ExitCode {
    let command = Cli::parse().command;
    // It fails only if a provider is installed already.
    #[allow(
        deprecated,
        reason = "ring lacks post-quantum key exchange, but it is what every TLS client here is built on"
    )]
    rustls::crypto::ring::default_provider().install_default().ok();
    let outcome = tokio::runtime::Runtime::new().map_err(Into::into).and_then(|runtime| {
        let outcome = runtime.block_on(run(command));
        // A read of standard input or a name look-up may never return.
        runtime.shutdown_background();
        outcome
    });
    exit::report(outcome)
}

async fn run(command: Command) -> Result<()> {
    match command {
        Command::Serve(args) => serve::run(args).await,
        Command::Demo(args) => demo::run(args).await,
        Command::Plugin(args) => plugin::run(args).await,
        Command::Import(args) => import::run(args).await,
        Command::Keygen => output::line(Vault::generate_key()),
    }
}
