//! `pushcart doctor`: checks what a server needs, changes nothing, and says how to fix each problem.

mod database;
mod email;
mod shards;

use std::{io::ErrorKind, net::TcpListener, time::Duration};

use anyhow::{Result, ensure};
use futures_util::future::join_all;
use nix::sys::resource::{Resource, getrlimit};
use serde::Serialize;

use super::output::{self, Output};
use super::{health::Probe, settings::SettingsArgs};
use crate::api::Certificate;
use crate::config::{Config, sources::SourceSettings};
use crate::sources;

const SOURCE_TIMEOUT: Duration = Duration::from_secs(20);

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    settings: SettingsArgs,
}

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
enum Verdict {
    Ok,
    Warning,
    Fault,
}

#[derive(Serialize)]
struct Finding {
    check: String,
    verdict: Verdict,
    detail: String,
}

impl Verdict {
    fn on(self, check: &str, detail: impl std::fmt::Display) -> Finding {
        let detail = format!("{detail:#}").lines().map(str::trim).collect::<Vec<_>>().join(" ");
        Finding { check: check.into(), verdict: self, detail }
    }

    fn label(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::Warning => "warning",
            Self::Fault => "FAULT",
        }
    }
}

pub async fn run(args: Args) -> Result<()> {
    let findings = match args.settings.load() {
        Ok(config) => check_all(config).await,
        Err(error) => vec![Verdict::Fault.on("settings", error)],
    };
    if args.output.json {
        output::line(serde_json::to_string(&findings)?)?;
    } else {
        output::table(findings.iter().map(|it| vec![it.verdict.label().into(), it.check.clone(), it.detail.clone()]))?;
    }
    let faults = findings.iter().filter(|finding| finding.verdict == Verdict::Fault).count();
    ensure!(faults == 0, "faults to fix: {faults}");
    Ok(())
}

async fn check_all(config: Config) -> Vec<Finding> {
    let mut findings: Vec<_> = config.warnings().iter().map(|it| Verdict::Warning.on("settings", it)).collect();
    if findings.is_empty() {
        findings.push(Verdict::Ok.on("settings", "all known and valid"));
    }
    findings.push(listener(&config).await);
    findings.extend(certificate(&config).await);
    findings.extend(open_files(&config));
    findings.extend(database::check(config.clone()).await);
    findings.extend(join_all(config.sources.iter().map(source)).await);
    findings.extend(email::check(&config).await);
    findings
}

async fn listener(config: &Config) -> Finding {
    let address = config.listen;
    let Err(error) = TcpListener::bind(address) else {
        return Verdict::Ok.on("listen", format!("{address} is free"));
    };
    let probe = async |route| Probe::of_listener(config)?.check(route).await;
    if error.kind() != ErrorKind::AddrInUse || probe("healthz").await.is_err() {
        return Verdict::Fault
            .on("listen", format!("cannot listen on {address}: {error}. Set `listen` to another address"));
    }
    match probe("readyz").await {
        Ok(_) => Verdict::Ok.on("listen", format!("a server is running on {address}, and is ready")),
        Err(_) => Verdict::Fault.on("listen", format!("the server on {address} is not ready; its log says why")),
    }
}

async fn certificate(config: &Config) -> Option<Finding> {
    Some(match Certificate::load(config.tls.as_ref()?).await {
        Err(error) => Verdict::Fault.on("tls", error),
        Ok(certificate) => match certificate.validity_problem() {
            None => {
                Verdict::Ok.on("tls", format!("the key fits the certificate, valid until {}", certificate.expiry()))
            }
            Some(problem) if certificate.is_in_date() => Verdict::Warning.on("tls", problem),
            Some(problem) => Verdict::Fault.on("tls", problem),
        },
    })
}

fn open_files(config: &Config) -> Option<Finding> {
    let (_, limit) = getrlimit(Resource::RLIMIT_NOFILE).ok()?;
    let needed = config.delivery.max_in_flight as u64 * config.delivery.files_needed_per_slot();
    let advice = "Raise it (ulimit -Hn; LimitNOFILE in systemd), or lower delivery.max_in_flight";
    (limit < needed)
        .then(|| Verdict::Warning.on("open files", format!("the limit of {limit} is under {needed}. {advice}")))
}

async fn source(settings: &SourceSettings) -> Finding {
    let check = format!("source {}", settings.name);
    match tokio::time::timeout(SOURCE_TIMEOUT, sources::check(settings)).await {
        Ok(Ok(())) => Verdict::Ok.on(&check, "reachable"),
        Ok(Err(error)) => Verdict::Fault.on(&check, error),
        Err(_) => Verdict::Fault.on(&check, "does not respond; check its url, and any firewall on the way"),
    }
}
