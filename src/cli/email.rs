//! `pushcart email`.

use anyhow::{Context, Result};
use lettre::Address;
use serde_json::json;

use super::{output::Output, settings::SettingsArgs};
use crate::destinations::smtp::{Session, Smtp};

const SUBJECT: &str = "A test of webhook alerts";
const BODY: &str = "This is a test. Alerts about webhook endpoints come the same way.\n";

#[derive(clap::Subcommand)]
pub enum Command {
    /// Send a test message with the server's SMTP settings
    Test {
        /// Who gets it
        address: Address,
        #[command(flatten)]
        output: Output,
        #[command(flatten)]
        settings: SettingsArgs,
    },
}

pub async fn run(Command::Test { address, output, settings }: Command) -> Result<()> {
    let settings =
        settings.load()?.smtp.context("smtp.url is not set; give this command the same settings as the server")?;
    let mut session = Session::default();
    Smtp::new(&settings)?.send(&mut session, &address, SUBJECT, BODY.into()).await?;
    session.close().await;
    let sentence = format!("The SMTP server took a message from {} to {address}.", settings.from.email);
    output.done(sentence, &json!({"from": settings.from.email.to_string(), "to": address.to_string()}))
}
