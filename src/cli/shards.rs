//! `pushcart shards`.

use anyhow::{Result, anyhow, bail};
use indicatif::{ProgressBar, ProgressStyle};
use serde_json::json;

use super::client::ClientArgs;
use super::output::{Column, Output};
use super::settings::{Database, SettingsArgs};
use crate::engine::moving::{self, Moved, Stage};
use crate::model::{ShardId, TenantId};
use crate::store::tenant;

const COLUMNS: &[Column] =
    &[("ID", "id"), ("TENANTS", "tenants"), ("BYTES", "bytes"), ("HOST", "host"), ("ERROR", "error")];

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    output: Output,
}

#[derive(clap::Subcommand)]
enum Command {
    /// List the shards, with their tenants, sizes and servers
    List(ClientArgs),
    /// Move a tenant to another shard, with its history, while servers run. It can be repeated
    Move {
        /// The tenant's id or API key
        tenant: String,
        /// The id of the shard, from 0
        #[arg(value_parser = shard_id)]
        shard: ShardId,
        #[command(flatten)]
        settings: SettingsArgs,
    },
}

fn shard_id(text: &str) -> Result<ShardId, &'static str> {
    text.parse().map_err(|_| "expected the id of a shard, such as 0 or 3")
}

pub async fn run(Args { command, output }: Args) -> Result<()> {
    match command {
        Command::List(client) => output.list(&client.connect()?.list(&["shards"], &[], usize::MAX).await?, COLUMNS),
        Command::Move { tenant, shard, settings } => {
            let database = settings.open_existing_database().await?;
            let moved = move_tenant(&database, &tenant, shard).await;
            database.close().await?;
            let (id, Moved { from, held_for }) = moved?;
            let seconds = held_for.as_secs_f64();
            let sentence = match from == shard {
                true => format!("Tenant {tenant} is in shard {shard}."),
                false => {
                    format!("Moved tenant {tenant} from shard {from} to {shard}. Publishing paused for {seconds:.1} s.")
                }
            };
            output.done(sentence, &json!({"tenantId": id, "from": from, "to": shard, "pausedMs": held_for.as_millis()}))
        }
    }
}

async fn move_tenant(Database { db, .. }: &Database, name: &str, shard: ShardId) -> Result<(TenantId, Moved)> {
    let Some(id) = tenant::id_by_name(&mut *db.conn().await?, name).await? else { bail!("no such tenant: {name}") };
    if db.known_shard(shard).is_none() {
        bail!("there is no shard {shard}: the last is {}. Raise database_shards to add more", db.shard_count() - 1);
    }
    let progress =
        ProgressBar::no_length().with_style(ProgressStyle::with_template("{msg} {wide_bar} {pos}/{len} events")?);
    let report = |stage, done, all| {
        progress.set_length(all);
        progress.set_position(done);
        progress.set_message(match stage {
            Stage::DiscardingEarlierCopy => "Cleaning up after the last move",
            Stage::Copying => "Copying",
            Stage::Switching => "Switching",
            Stage::DeletingSource => "Deleting the old copy",
        });
    };
    let moved = moving::move_tenant(db, id, shard, &report).await;
    progress.finish_and_clear();
    Ok((id, moved.map_err(|error| anyhow!("the move stopped, and can be run again; nothing is lost: {error}"))?))
}
