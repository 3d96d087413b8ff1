//! `pushcart schedule`.

use std::time::Duration;

use anyhow::{Context, Result};
use chrono::{SecondsFormat, SubsecRound, Utc};
use reqwest::Method;
use serde_json::json;

use super::output::{self, Column, Output};
use super::{arguments::time, client::ClientCommand};
use crate::model::{Schedule, Time, schedule::format_duration};

const COLUMNS: &[Column] =
    &[("ATTEMPT", "attempt"), ("AFTER THE LAST", "delay"), ("AFTER THE FIRST", "elapsed"), ("AT", "at")];

#[derive(clap::Subcommand)]
pub enum Command {
    /// Show the tenant's schedule, and whether it is the server's
    Show,
    /// Give the tenant a schedule of its own
    Set {
        /// Delays such as 15m,30m,2h; '' means no retries
        #[arg(required = true)]
        schedule: Vec<String>,
    },
    /// Go back to the server's schedule
    Reset,
    /// Print when each attempt would happen; needs no server
    Explain {
        /// Delays such as 15m,30m,2h
        #[arg(required = true)]
        schedule: Vec<String>,
        /// The time of the first attempt [default: now]
        #[arg(long, value_name = "TIME", value_parser = time)]
        from: Option<String>,
    },
}

pub async fn run(args: ClientCommand<Command>) -> Result<()> {
    // A shell splits `15m, 30m` into words.
    if let Command::Explain { schedule, from } = &args.command {
        let from = from.as_deref().map_or(Ok(Utc::now().trunc_subsecs(0)), str::parse)?;
        return explain(args.output, &schedule.join(" ").parse()?, from);
    }
    let client = args.client.connect()?;
    let path = ["tenants", client.tenant()?, "retry-schedule"];
    if let Command::Reset = args.command {
        client.call(Method::DELETE, &path).await?;
    }
    args.output.object(&match args.command {
        Command::Set { schedule } => client.send(Method::PUT, &path, &json!({"schedule": schedule.join(" ")})).await?,
        _ => client.get(&path).await?,
    })
}

fn explain(output: Output, schedule: &Schedule, from: Time) -> Result<()> {
    let mut elapsed = Duration::ZERO;
    let mut attempts = Vec::new();
    for delay in std::iter::once(None).chain(schedule.steps().iter().copied().map(Some)) {
        elapsed += delay.unwrap_or_default();
        let at = from.checked_add_signed(chrono::TimeDelta::from_std(elapsed)?).context("--from is too late")?;
        attempts.push(json!({
            "attempt": attempts.len() + 1,
            "delay": delay.map(format_duration),
            "elapsed": format_duration(elapsed),
            "at": at.to_rfc3339_opts(SecondsFormat::AutoSi, true),
        }));
    }
    if output.json {
        return output.object(&json!({"schedule": schedule, "attempts": attempts}));
    }
    output.list(&attempts, COLUMNS)?;
    output::line(match attempts.len() {
        1 => "One attempt and no retries.".into(),
        count => format!("At most {count} attempts. Each delay counts from the failure before it."),
    })
}
