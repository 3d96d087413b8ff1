//! `pushcart reencrypt`.

use anyhow::Result;
use serde_json::json;

use super::{output::Output, settings::SettingsArgs};
use crate::store::{Db, Vault, embedded, secrets::reencrypt};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    settings: SettingsArgs,
}

pub async fn run(args: Args) -> Result<()> {
    // Success on a new, empty database would tell the user to drop a key that their real data needs.
    let mut config = args.settings.load_for_existing_data()?;
    let (options, postgres) = embedded::attach(&mut config).await?;
    let db = Db::open_existing(options).await?;
    let changed = reencrypt(&db, &Vault::new(&config.encryption_keys)?).await;
    db.close().await;
    if let Some(postgres) = postgres {
        postgres.stop().await?;
    }
    let changed = changed?;
    let sentence = format!("Values re-encrypted: {changed}. All data now uses the first key; the others can go.");
    args.output.done(sentence, &json!({"count": changed}))
}
