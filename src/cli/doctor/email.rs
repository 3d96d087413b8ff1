//! The SMTP server. No message is sent.

use super::{Finding, Verdict};
use crate::config::Config;
use crate::destinations::smtp::Smtp;

pub async fn check(config: &Config) -> Option<Finding> {
    let settings = config.smtp.as_ref()?;
    let checked = async { anyhow::Ok(Smtp::new(settings)?.check().await?) };
    Some(match checked.await {
        Ok(()) => Verdict::Ok.on(
            "email",
            format!("{} takes mail from {}; `pushcart email test` sends some", settings.server, settings.from.email),
        ),
        Err(error) => Verdict::Fault.on("email", format!("{error:#}. Check smtp.url, smtp.from and smtp.ca_file")),
    })
}
