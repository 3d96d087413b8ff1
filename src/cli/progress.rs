//! `pushcart progress`, and the `--wait` of the commands that start such work.

use std::time::Duration;

use anyhow::{Context, Result};
use indicatif::{ProgressBar, ProgressStyle};
use reqwest::Method;
use serde_json::Value;

use super::client::{Client, ClientCommand};
use super::output::{self, Output};

const POLL_EVERY: Duration = Duration::from_millis(500);
/// The work outlasts a restart of the server, so waiting for it does too.
const MAX_FAILED_POLLS: u32 = 120;

#[derive(clap::Subcommand)]
pub enum Command {
    /// How many tenants have yet to get a broadcast
    Broadcast(WorkArgs),
    /// How much a recovery of many endpoints has queued
    Recovery(WorkArgs),
}

#[derive(clap::Args)]
pub struct WorkArgs {
    /// The id that its start printed
    id: String,
    /// Return when it is finished
    #[arg(long)]
    wait: bool,
}

#[derive(Clone, Copy)]
pub enum Work {
    Broadcast,
    Recovery,
}

pub async fn run(args: ClientCommand<Command>) -> Result<()> {
    let client = args.client.connect()?;
    let (work, WorkArgs { id, wait }) = match args.command {
        Command::Broadcast(work) => (Work::Broadcast, work),
        Command::Recovery(work) => (Work::Recovery, work),
    };
    let progress = if wait { work.wait(&client, &id).await? } else { client.get(&[work.route(), &id]).await? };
    args.output.object(&progress)
}

impl Work {
    fn name(self) -> &'static str {
        match self {
            Self::Broadcast => "broadcast",
            Self::Recovery => "recovery",
        }
    }

    fn route(self) -> &'static str {
        match self {
            Self::Broadcast => "broadcasts",
            Self::Recovery => "recoveries",
        }
    }

    /// The member that `remaining` is a part of.
    fn unit(self) -> &'static str {
        match self {
            Self::Broadcast => "tenants",
            Self::Recovery => "endpoints",
        }
    }

    /// Prints the receipt or, with `wait`, how the work ended.
    pub async fn report_start(
        self,
        client: &Client,
        output: Output,
        summary: &str,
        receipt: &Value,
        wait: bool,
    ) -> Result<()> {
        let (name, id) = (self.name(), output::text(&receipt["id"]));
        if !wait {
            return output.done(format!("{summary}. To follow it: pushcart progress {name} {id}"), receipt);
        }
        output::note(summary);
        let ended = self.wait(client, &id).await;
        output.object(&ended.with_context(|| format!("{name} {id} goes on, but cannot be followed"))?)
    }

    async fn wait(self, client: &Client, id: &str) -> Result<Value> {
        let style = ProgressStyle::with_template("{wide_bar} {pos}/{len} {msg}")?;
        let bar = ProgressBar::no_length().with_style(style).with_message(self.unit());
        let (mut failed_polls, mut delays) = (0, Value::Array(Vec::new()));
        loop {
            match client.execute(client.request(Method::GET, &[self.route(), id])?).await {
                Err(error) if error.is_transient() && failed_polls < MAX_FAILED_POLLS => failed_polls += 1,
                Err(error) => return Err(error.into()),
                Ok(progress) if progress["state"] == "finished" => {
                    bar.finish_and_clear();
                    return Ok(progress);
                }
                Ok(mut progress) => {
                    let [all, remaining] = [self.unit(), "remaining"].map(|name| progress[name].as_u64().unwrap_or(0));
                    bar.set_length(all);
                    bar.set_position(all.saturating_sub(remaining));
                    if progress["delays"] != delays && progress["delays"].get(0).is_some() {
                        bar.suspend(|| output::note(format!("Delayed: {}", output::text(&progress["delays"]))));
                    }
                    (failed_polls, delays) = (0, progress["delays"].take());
                }
            }
            tokio::time::sleep(POLL_EVERY).await;
        }
    }
}
