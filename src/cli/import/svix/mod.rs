//! Copies one Svix organization's applications, endpoints and event types. It raises no event.

mod applications;
mod convert;
mod endpoints;
mod event_types;
mod keys;
mod report;
mod rows;
mod step;

use anyhow::{Result, bail, ensure};
use futures_util::{TryStreamExt, stream};
use indicatif::ProgressBar;
use secrecy::{ExposeSecret, SecretString};
use tokio::sync::Mutex;

use self::{applications::TakenUid, keys::KeyReader, report::Report, rows::Rows};
use crate::cli::settings::Database;
use crate::config::{Config, sources::Address};
use crate::destinations::http::HttpDestination;
use crate::fair::Party;
use crate::model::TenantId;
use crate::services::auth::MANAGEMENT_ORGANIZATION;
use crate::store::{Db, Tx, Vault, tenant::TENANT_EXISTS};

/// Each waits for a dozen round trips.
const APPLICATIONS_AT_ONCE: usize = 8;

pub struct Options {
    pub main_secret: Option<SecretString>,
    pub organization: Option<String>,
    pub overwrite: bool,
    pub dry_run: bool,
}

pub async fn run(address: &Address, options: Options, target: &Database, progress: &ProgressBar) -> Result<Report> {
    let Database { config, db, vault, .. } = target;
    let mut rows = Rows::connect(address).await?;
    let mut report = Report { dry_run: options.dry_run, ..Report::default() };
    let all = rows.organizations().await?;
    let organization = match (&options.organization, &all[..]) {
        (Some(chosen), _) | (None, [chosen]) => chosen.clone(),
        (None, []) => {
            return Ok(Report { advice: vec!["Svix has no application and no event type.".into()], ..report });
        }
        (None, _) => bail!("it has several organizations; choose one with --org: {}", all.join(", ")),
    };
    let (applications, event_types) = rows.count(&organization).await?;
    ensure!(
        applications + event_types > 0 && organization != MANAGEMENT_ORGANIZATION,
        "--org: {organization} is not among its organizations: {}",
        all.join(", ")
    );
    progress.set_length(applications + event_types);
    let keys = KeyReader::new(options.main_secret.as_ref().map(ExposeSecret::expose_secret));
    keys.check(&rows.encrypted_keys(&organization).await?)?;
    advise(&mut report, &mut rows, &organization, all.iter().any(|other| *other != organization), config).await?;
    rows.open_applications(&organization).await?;

    let (http, rows) = (super::http_destination(config)?, Mutex::new(rows));
    let import = Import { options, organization: &organization, config, db, vault, http, keys, rows };
    import.event_types().await?.into_iter().for_each(|entry| report.record(entry));
    progress.inc(event_types);
    import.applications(&mut report, progress).await?;
    report.organization = Some(organization.clone());
    Ok(report.sorted())
}

/// On what is not copied, and on the setting that an import cannot make.
async fn advise(
    report: &mut Report,
    rows: &mut Rows,
    organization: &str,
    has_others: bool,
    config: &Config,
) -> Result<()> {
    match config.svix.org_id.as_deref() {
        None if has_others => report.advice.push(format!(
            "Set svix.org_id to {organization}. Without it, a JWT of any of Svix's organizations reaches every tenant."
        )),
        Some(other) if other != organization => {
            report.advice.push(format!("svix.org_id is {other}, so the JWTs of {organization} will be refused."));
        }
        _ => {}
    }
    report.operational_endpoints = rows.operational_endpoints(organization).await?;
    if let count @ 1.. = report.operational_endpoints {
        report.advice.push(format!("Operational endpoints, which are not copied: {count}."));
    }
    let retries = rows.waiting_retries(organization).await?;
    report.advice.push(match &retries {
        Ok(0) => "Svix has no retries waiting.".into(),
        Ok(count) => {
            format!("Retries waiting in Svix, which are not copied: {count}. Keep it running until they have ended.")
        }
        Err(cause) => format!("Svix's waiting retries are not copied, and could not be counted: {cause}."),
    });
    report.waiting_retries = retries.ok();
    Ok(())
}

struct Import<'a> {
    options: Options,
    organization: &'a str,
    config: &'a Config,
    db: &'a Db,
    vault: &'a Vault,
    http: HttpDestination,
    keys: KeyReader,
    rows: Mutex<Rows>,
}

impl Import<'_> {
    async fn applications(&self, report: &mut Report, progress: &ProgressBar) -> Result<()> {
        let next = async |()| anyhow::Ok(self.rows.lock().await.next_application().await?.map(|row| (row, ())));
        // A party alone would get only half of the connections.
        let copy = |row| {
            Party::from(TenantId::generate())
                .scope(async move { Ok((self.application(&row, TakenUid::Postpone).await, row)) })
        };
        let mut postponed = Vec::new();
        let mut outcomes =
            Box::pin(stream::try_unfold((), |()| next(())).map_ok(copy).try_buffer_unordered(APPLICATIONS_AT_ONCE));
        while let Some((outcome, row)) = outcomes.try_next().await? {
            match outcome {
                Err(error) if error.code == TENANT_EXISTS => postponed.push(row),
                entries => {
                    entries?.into_iter().for_each(|entry| report.record(entry));
                    progress.inc(1);
                }
            }
        }
        for row in postponed {
            self.application(&row, TakenUid::Resolve).await?.into_iter().for_each(|entry| report.record(entry));
            progress.inc(1);
        }
        Ok(())
    }

    async fn finish(&self, tx: Tx) -> crate::model::Result<()> {
        super::finish(tx, self.options.dry_run).await
    }
}
