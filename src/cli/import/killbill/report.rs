//! What became of each row.

use indicatif::ProgressBar;
use serde::Serialize;

use crate::cli::import::{Counts, Summary};
use crate::cli::output;
use crate::model::Result;

#[derive(Clone, Copy)]
pub enum Table {
    Tenants,
    TenantKvs,
    Notifications,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Imported {
    Now,
    Before,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Refusal {
    pub table: &'static str,
    pub record_id: i64,
    /// The tenant or key, never a value.
    pub name: String,
    pub cause: String,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Report {
    pub dry_run: bool,
    tenants: Counts,
    keys: Counts,
    retries: Counts,
    pub refusals: Vec<Refusal>,
    #[serde(skip)]
    progress: ProgressBar,
}

impl Report {
    pub(super) fn new(dry_run: bool, progress: ProgressBar) -> Self {
        let [tenants, keys, retries] = Default::default();
        Self { dry_run, tenants, keys, retries, refusals: Vec::new(), progress }
    }

    /// Passes on an error that the row did not cause, which ends the import.
    pub(super) fn record(&mut self, table: Table, record: i64, name: &str, outcome: Result<Imported>) -> Result<()> {
        match outcome {
            Ok(Imported::Now) => self.count(table).0.imported += 1,
            Ok(Imported::Before) => self.count(table).0.already_there += 1,
            Err(error) if error.is_transient() => return Err(error),
            Err(refusal) => self.refuse(table, record, name, &refusal.detail),
        }
        Ok(())
    }

    pub(super) fn refuse(&mut self, table: Table, record_id: i64, name: &str, cause: &str) {
        let (counts, table) = self.count(table);
        counts.refused += 1;
        self.refusals.push(Refusal { table, record_id, name: name.into(), cause: cause.into() });
    }

    fn count(&mut self, table: Table) -> (&mut Counts, &'static str) {
        self.progress.inc(1);
        match table {
            Table::Tenants => (&mut self.tenants, "tenants"),
            Table::TenantKvs => (&mut self.keys, "tenant_kvs"),
            Table::Notifications => (&mut self.retries, "notifications"),
        }
    }
}

impl Summary for Report {
    fn refused(&self) -> usize {
        self.refusals.len()
    }

    fn print(&self) -> anyhow::Result<()> {
        for Refusal { table, record_id, name, cause } in &self.refusals {
            output::line(format!("{table} row {record_id} ({name}): {cause}"))?;
        }
        let headings = ["", if self.dry_run { "TO IMPORT" } else { "IMPORTED" }, "ALREADY THERE", "REFUSED"];
        let rows = [("tenants", &self.tenants), ("keys", &self.keys), ("retries", &self.retries)].map(|(name, of)| {
            vec![name.to_owned(), of.imported.to_string(), of.already_there.to_string(), of.refused.to_string()]
        });
        output::table(std::iter::once(headings.map(String::from).to_vec()).chain(rows))
    }
}
