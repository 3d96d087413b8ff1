//! `pushcart serve`.

use anyhow::{Result, bail};
use nix::sys::resource::{Resource, getrlimit, setrlimit};
use tokio::signal::unix::{Signal, SignalKind, signal};

use super::{output, settings::SettingsArgs};
use crate::config::{Config, DEV_PASSWORD, DEV_USERNAME, Flags};
use crate::server::Server;
use crate::telemetry::logs;

#[derive(clap::Args)]
pub struct Args {
    /// The address to listen on [default: 127.0.0.1:8081]
    #[arg(long, value_name = "ADDR")]
    listen: Option<String>,
    #[command(flatten)]
    settings: SettingsArgs,
}

pub async fn run(args: Args) -> Result<()> {
    let config = Config::with_flags(&Flags { listen: args.listen, ..args.settings.flags() })?;
    logs::start(config.log);
    raise_file_limit();
    let dev = config.dev;

    let mut signals = StopSignals::watch()?;
    let server = tokio::select! {
        server = Server::builder(config).start() => server?,
        () = signals.next() => return Ok(()),
    };
    if let Err(error) = announce(&server, dev) {
        tracing::warn!(%error, "cannot write to standard output");
    }

    signals.next().await;
    tracing::info!("stopping once the attempts in flight are recorded; a second signal stops at once");
    tokio::select! {
        () = server.stop() => Ok(()),
        () = signals.next() => bail!("stopped at once; the attempts that were in flight will be made again"),
    }
}

/// SIGTERM and SIGINT, which from now on no longer end the process by themselves.
pub struct StopSignals {
    terminate: Signal,
    interrupt: Signal,
}

impl StopSignals {
    pub fn watch() -> Result<Self> {
        Ok(Self { terminate: signal(SignalKind::terminate())?, interrupt: signal(SignalKind::interrupt())? })
    }

    pub async fn next(&mut self) {
        tokio::select! {
            _ = self.terminate.recv() => {}
            _ = self.interrupt.recv() => {}
        }
    }
}

/// Every attempt in flight holds a socket, and the usual soft limit is 1,024.
fn raise_file_limit() {
    // macOS reports no hard limit, yet refuses more than this.
    const MACOS_MAX: u64 = 10_240;
    let raised = getrlimit(Resource::RLIMIT_NOFILE).and_then(|(soft, hard)| {
        setrlimit(Resource::RLIMIT_NOFILE, hard, hard)
            .or_else(|_| setrlimit(Resource::RLIMIT_NOFILE, soft.max(MACOS_MAX).min(hard), hard))
    });
    if let Err(error) = raised {
        tracing::warn!(%error, "cannot raise the limit on open files");
    }
}

fn announce(server: &Server, dev: bool) -> Result<()> {
    output::line(format!("Pushcart is listening on {}", server.url()))?;
    if dev { first_steps(server).lines().try_for_each(output::line) } else { Ok(()) }
}

fn first_steps(server: &Server) -> String {
    let (url, address) = (server.url(), &server.services().address);
    let pages = address.public().unwrap_or_else(|| url.clone());
    // The address is loopback, which a certificate seldom names.
    let curl = if address.scheme() == "https" { "curl --insecure" } else { "curl" };
    // It was probably started by a script, and is not on PATH.
    let program =
        std::env::current_exe().map_or_else(|_| "pushcart".into(), |path| shell_word(&path.to_string_lossy()));
    format!(
        r#"
Development mode: loopback only, and callbacks to loopback are allowed.
The admin is {DEV_USERNAME}/{DEV_PASSWORD}. The tenant is bob, with the secret lazar.
Console: {pages}/console   API reference: {pages}/docs

For a first delivery, start a receiver in a second terminal:

  {program} listen

Then, in a third, register it and publish an event:

  {curl} -X POST -u {DEV_USERNAME}:{DEV_PASSWORD} -H 'X-Killbill-ApiKey: bob' -H 'X-Killbill-ApiSecret: lazar' -H 'X-Killbill-CreatedBy: demo' '{url}/1.0/kb/tenants/registerNotificationCallback?cb=http://localhost:8082/callback'
  {curl} -u bob:lazar -H 'Content-Type: application/json' -d '{{"eventType":"invoice.paid","payload":{{"amount":42}}}}' '{url}/v1/tenants/bob/events'

"#
    )
}

fn shell_word(text: &str) -> String {
    let plain = text.chars().all(|c| c.is_ascii_alphanumeric() || "/._-".contains(c));
    if plain { text.to_owned() } else { format!("'{}'", text.replace('\'', r"'\''")) }
}
