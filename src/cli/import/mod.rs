//! `pushcart import`.

mod killbill;

use anyhow::{Result, anyhow, bail, ensure};
use indicatif::{ProgressBar, ProgressStyle};

use self::killbill::{Options, Report};
use super::output::{self, Output};
use super::{exit::Usage, settings::SettingsArgs};
use crate::config::database_url::{DatabaseUrl, ONE_HOST};
use crate::config::sources::{Address, KILLBILL_SCHEMES};
use crate::sources::describe;

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    system: System,
}

#[derive(clap::Subcommand)]
enum System {
    /// Copy a Kill Bill's tenants, their keys and their pending push retries. It can be repeated
    Killbill(KillBillArgs),
}

#[derive(clap::Args)]
struct KillBillArgs {
    /// Kill Bill's database: mysql://… or postgres://…. SELECT rights are enough
    #[arg(value_name = "DATABASE_URL", env = "KILLBILL_DATABASE_URL", hide_env_values = true)]
    killbill_url: String,
    /// Kill Bill's org.killbill.security.shiroNbHashIterations [default: 200000]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    hash_iterations: Option<u32>,
    /// Report what would happen, and import nothing
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    settings: SettingsArgs,
}

pub async fn run(Args { system: System::Killbill(args) }: Args) -> Result<()> {
    let address = Address::parse(&args.killbill_url, KILLBILL_SCHEMES);
    let address = address.map_err(|error| Usage(format!("DATABASE_URL {error}")))?;
    if address.servers().len() > 1 {
        bail!(Usage(format!("DATABASE_URL {ONE_HOST}")));
    }
    for warning in DatabaseUrl::new(address.expose().clone()).warnings() {
        output::note(format!("DATABASE_URL: {warning}"));
    }
    let options = Options { hash_iterations: args.hash_iterations, dry_run: args.dry_run };
    let progress = ProgressBar::no_length().with_style(ProgressStyle::with_template("{wide_bar} {pos}/{len} rows")?);

    let database = args.settings.open_database().await?;
    let outcome = killbill::run(&address, options, &database, &progress).await;
    progress.finish_and_clear();
    database.close().await?;
    let report = outcome
        .map_err(|error| anyhow!("the import from {address} stopped, and can be repeated: {}", describe(&error)))?;

    if args.output.json { output::line(serde_json::to_string(&report)?) } else { print(&report) }?;
    ensure!(report.refusals.is_empty(), "rows that could not be imported: {}", report.refusals.len());
    Ok(())
}

fn print(report: &Report) -> Result<()> {
    for refusal in &report.refusals {
        output::line(format!("{} row {} ({}): {}", refusal.table, refusal.record_id, refusal.name, refusal.cause))?;
    }
    let headings = ["", if report.dry_run { "TO IMPORT" } else { "IMPORTED" }, "ALREADY THERE", "REFUSED"];
    let rows =
        [("tenants", &report.tenants), ("keys", &report.keys), ("retries", &report.retries)].map(|(name, of)| {
            vec![name.to_owned(), of.imported.to_string(), of.already_there.to_string(), of.refused.to_string()]
        });
    output::table(std::iter::once(headings.map(String::from).to_vec()).chain(rows))?;
    if report.dry_run {
        output::note("This was a dry run: nothing was imported.");
    }
    Ok(())
}
