//! The versions of the server's catalog.

use super::Catalogs;
use crate::model::{Result, Time};
use crate::services::{Action, Caller};
use crate::store;

pub struct VersionSummary {
    pub effective_date: Time,
    pub enforce: bool,
    /// Made by changes of single types, not by an upload.
    pub is_edit: bool,
}

impl Catalogs {
    /// Newest first. Uploads bound their number.
    pub async fn versions_of_server(&self, caller: &Caller) -> Result<Vec<VersionSummary>> {
        caller.require_server(Action::Read)?;
        let versions = store::catalog::server_versions(&mut *self.db.conn().await?).await?;
        let summaries = versions.heads().iter().map(|head| VersionSummary {
            effective_date: head.effective_at,
            enforce: head.enforce,
            is_edit: head.is_edit(),
        });
        Ok(summaries.collect())
    }
}
