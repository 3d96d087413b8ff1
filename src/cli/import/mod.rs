//! `pushcart import`.

mod killbill;
mod svix;

use anyhow::{Result, anyhow, bail, ensure};
use indicatif::{ProgressBar, ProgressStyle};
use serde::Serialize;
use serde_json::Value;

use super::exit::Usage;
use super::output::{self, Output};
use super::settings::{Database, SettingsArgs};
use crate::config::Config;
use crate::config::database_url::{DatabaseUrl, ONE_HOST};
use crate::config::sources::{Address, KILLBILL_SCHEMES};
use crate::destinations::{egress::Egress, http::HttpDestination};
use crate::model::{self, TenantId};
use crate::sources::describe;
use crate::store::{self, Conn, Tx, audit::NewAuditEntry};

/// In the audit log.
const ACTOR: &str = "admin";

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    system: System,
}

#[derive(clap::Subcommand)]
enum System {
    /// Copy a Kill Bill's tenants, their keys and their pending push retries. It can be repeated
    Killbill(KillBillArgs),
    /// Copy a Svix server's applications, endpoints, signing keys and event types. A repeat copies what has changed
    Svix(SvixArgs),
}

#[derive(clap::Args)]
struct KillBillArgs {
    /// Kill Bill's database: mysql://… or postgres://…. SELECT rights are enough
    #[arg(value_name = "DATABASE_URL", env = "KILLBILL_DATABASE_URL", hide_env_values = true)]
    killbill_url: String,
    /// Kill Bill's org.killbill.security.shiroNbHashIterations [default: 200000]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    hash_iterations: Option<u32>,
    #[command(flatten)]
    common: CommonArgs,
}

#[derive(clap::Args)]
struct SvixArgs {
    /// Svix's database: postgres://…. SELECT rights are enough
    #[arg(value_name = "DATABASE_URL", env = "SVIX_DB_DSN", hide_env_values = true)]
    svix_url: String,
    /// Svix's main_secret, if it has one: it encrypts the signing keys
    #[arg(long, value_name = "SECRET", env = "SVIX_MAIN_SECRET", hide_env_values = true, allow_hyphen_values = true)]
    main_secret: Option<String>,
    /// The organization to copy, if there are several
    #[arg(long, value_name = "ID")]
    org: Option<String>,
    /// Also undo what was changed or deleted in Pushcart since the last import
    #[arg(long)]
    overwrite: bool,
    #[command(flatten)]
    common: CommonArgs,
}

#[derive(clap::Args)]
struct CommonArgs {
    /// Report what would happen, and import nothing
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    settings: SettingsArgs,
}

/// What an import reports at its end.
trait Summary: Serialize {
    fn refused(&self) -> usize;

    fn print(&self) -> Result<()>;
}

#[derive(Default, Serialize)]
#[serde(rename_all = "camelCase")]
struct Counts {
    imported: u64,
    already_there: u64,
    refused: u64,
}

pub async fn run(Args { system }: Args) -> Result<()> {
    match system {
        System::Killbill(KillBillArgs { killbill_url, hash_iterations, common }) => {
            let address = parse_address(&killbill_url, KILLBILL_SCHEMES)?;
            let options = killbill::Options { hash_iterations, dry_run: common.dry_run };
            common
                .run(&address, async |target, progress| killbill::run(&address, options, target, progress).await)
                .await
        }
        System::Svix(SvixArgs { svix_url, main_secret, org, overwrite, common }) => {
            let address = parse_address(&svix_url, &["postgres", "postgresql"])?;
            let main_secret = main_secret.map(Into::into);
            let options = svix::Options { main_secret, organization: org, overwrite, dry_run: common.dry_run };
            common.run(&address, async |target, progress| svix::run(&address, options, target, progress).await).await
        }
    }
}

fn parse_address(url: &str, schemes: &[&str]) -> Result<Address> {
    let address = Address::parse(url, schemes).map_err(|error| Usage(format!("DATABASE_URL {error}")))?;
    if address.servers().len() > 1 {
        bail!(Usage(format!("DATABASE_URL {ONE_HOST}")));
    }
    for warning in DatabaseUrl::new(address.expose().clone()).warnings() {
        output::note(format!("DATABASE_URL: {warning}"));
    }
    Ok(address)
}

impl CommonArgs {
    async fn run<Report: Summary>(
        self,
        address: &Address,
        import: impl AsyncFnOnce(&Database, &ProgressBar) -> Result<Report>,
    ) -> Result<()> {
        let progress =
            ProgressBar::no_length().with_style(ProgressStyle::with_template("{wide_bar} {pos}/{len} rows")?);
        let database = self.settings.open_database().await?;
        let outcome = import(&database, &progress).await;
        progress.finish_and_clear();
        database.close().await?;
        let report = outcome
            .map_err(|error| anyhow!("the import from {address} stopped, and can be repeated: {}", describe(&error)))?;

        if self.output.json {
            output::line(serde_json::to_string(&report)?)?;
        } else {
            report.print()?;
            if self.dry_run {
                output::note("This was a dry run: nothing was imported.");
            }
        }
        ensure!(report.refused() == 0, "rows that could not be imported: {}", report.refused());
        Ok(())
    }
}

/// For the egress guard's verdict on a URL. It sends nothing.
fn http_destination(config: &Config) -> model::Result<HttpDestination> {
    HttpDestination::new(config, Egress::new(&config.delivery, config.listen, None)?)
}

async fn audit(
    tx: &mut Conn,
    tenant: Option<TenantId>,
    action: &str,
    object: &str,
    details: Value,
) -> model::Result<()> {
    store::audit::insert(tx, NewAuditEntry { tenant, actor: ACTOR, action, object, details, note: None }).await
}

/// A dry run does all the same work, so that it meets the same refusals, and then rolls it back.
async fn finish(tx: Tx, dry_run: bool) -> model::Result<()> {
    if dry_run { tx.rollback().await } else { tx.commit().await }
}
