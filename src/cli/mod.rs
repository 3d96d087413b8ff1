//! The command line. Most commands only call the API; the imports, `doctor` and a few others open the database.

mod arguments;
mod broadcast;
mod catalog;
mod client;
mod deliveries;
mod demo;
mod doctor;
mod email;
mod endpoints;
mod events;
mod exit;
mod health;
mod import;
mod keys;
mod listen;
mod output;
mod plugin;
mod progress;
mod publish;
mod pull;
mod recover;
mod reencrypt;
mod replay;
mod schedule;
mod serve;
mod settings;
mod shards;
mod tail;
mod tenants;
mod tokens;

use std::process::ExitCode;

use anyhow::Result;
use clap::{CommandFactory, Parser, Subcommand};

use self::client::ClientCommand;
use crate::store::Vault;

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
    /// Receive webhooks and print them, or forward a server's events to a local program
    Listen(listen::Args),
    /// Create, list and revoke server keys, which reach every tenant
    #[command(alias = "key")]
    Keys(ClientCommand<keys::Command>),
    /// Create, change, list and delete tenants
    #[command(alias = "tenant")]
    Tenants(ClientCommand<tenants::Command>),
    /// Create, list and revoke a tenant's tokens
    #[command(alias = "token")]
    Tokens(ClientCommand<tokens::Command>),
    /// Manage where a tenant's events go
    #[command(alias = "endpoint")]
    Endpoints(Box<ClientCommand<endpoints::Command>>),
    /// Show, set or explain a retry schedule
    Schedule(ClientCommand<schedule::Command>),
    /// Import or show the event types of the server or of a tenant
    Catalog(ClientCommand<catalog::Command>),
    /// Publish events from an argument, a file or standard input
    Publish(publish::Args),
    /// Publish one event to every tenant
    Broadcast(broadcast::Args),
    /// Find events, and see their payloads
    #[command(alias = "event")]
    Events(ClientCommand<events::Command>),
    /// Find deliveries, and see their attempts
    #[command(alias = "delivery")]
    Deliveries(ClientCommand<deliveries::Command>),
    /// Take events from a pull: endpoint, and print each as a line of JSON
    Receive(pull::ReceiveArgs),
    /// Acknowledge events that were received
    Ack(pull::AckArgs),
    /// Watch deliveries as they happen
    Tail(tail::Args),
    /// Retry a delivery now, outside its schedule
    Retry(replay::DeliveryArgs),
    /// Cancel a pending delivery
    Cancel(replay::DeliveryArgs),
    /// Send an endpoint, a tenant or all tenants what failed, what waits for a retry, or what they never got
    Recover(recover::Args),
    /// Show how far a broadcast, or a recovery of many endpoints, has come
    Progress(ClientCommand<progress::Command>),
    /// Register, list and try plugins
    Plugin(ClientCommand<plugin::Command>),
    /// Copy tenants and their endpoints from Kill Bill or Svix
    Import(import::Args),
    /// List the shards, or move a tenant to another
    #[command(alias = "shard")]
    Shards(shards::Args),
    /// Print a new key for `encryption_keys`
    Keygen,
    /// Encrypt all stored data with the first of `encryption_keys`, so that the others can go
    Reencrypt(reencrypt::Args),
    /// Check the settings, the database, the keys, the sources and the SMTP server
    Doctor(doctor::Args),
    /// Try the settings for alerts by email
    #[command(subcommand)]
    Email(email::Command),
    /// Exit with 0 if the server is ready, else with 1
    Health(health::Args),
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
}

pub fn main() -> ExitCode {
    let command = Cli::parse().command;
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
        Command::Listen(args) => listen::run(args).await,
        Command::Keys(args) => keys::run(args).await,
        Command::Tenants(args) => tenants::run(args).await,
        Command::Tokens(args) => tokens::run(args).await,
        Command::Endpoints(args) => endpoints::run(*args).await,
        Command::Schedule(args) => schedule::run(args).await,
        Command::Catalog(args) => catalog::run(args).await,
        Command::Publish(args) => publish::run(args).await,
        Command::Broadcast(args) => broadcast::run(args).await,
        Command::Events(args) => events::run(args).await,
        Command::Deliveries(args) => deliveries::run(args).await,
        Command::Receive(args) => pull::receive(args).await,
        Command::Ack(args) => pull::ack(args).await,
        Command::Tail(args) => tail::run(args).await,
        Command::Retry(args) => replay::retry(args).await,
        Command::Cancel(args) => replay::cancel(args).await,
        Command::Recover(args) => recover::run(args).await,
        Command::Progress(args) => progress::run(args).await,
        Command::Plugin(args) => plugin::run(args).await,
        Command::Import(args) => import::run(args).await,
        Command::Shards(args) => shards::run(args).await,
        Command::Keygen => output::line(Vault::generate_key()),
        Command::Reencrypt(args) => reencrypt::run(args).await,
        Command::Doctor(args) => doctor::run(args).await,
        Command::Email(command) => email::run(command).await,
        Command::Health(args) => health::run(args).await,
        Command::Completions { shell } => completions(shell),
    }
}

fn completions(shell: clap_complete::Shell) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "pushcart", &mut script);
    output::verbatim(&script)
}
