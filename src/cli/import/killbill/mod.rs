//! Copies a Kill Bill's tenants, their keys and their pending push retries. It raises no event.

mod report;
mod retries;
mod rows;
mod tenants;

use std::collections::HashSet;

use anyhow::Result;
use indicatif::ProgressBar;

use self::report::{Report, Table};
use self::rows::Rows;
use crate::cli::settings::Database;
use crate::config::{Config, sources::Address};
use crate::destinations::http::HttpDestination;
use crate::model::TenantId;
use crate::store::{Db, Tx, Vault};

pub struct Options {
    /// `None` means Kill Bill's default for new tenants, and no change for those imported before.
    pub hash_iterations: Option<u32>,
    pub dry_run: bool,
}

pub async fn run(address: &Address, options: Options, target: &Database, progress: &ProgressBar) -> Result<Report> {
    let Database { config, db, vault, .. } = target;
    let mut rows = Rows::connect(address).await?;
    progress.set_length(rows.count().await?);
    let mut import = Import {
        http: super::http_destination(config)?,
        report: Report::new(options.dry_run, progress.clone()),
        options,
        config,
        db,
        vault,
        tenants: HashSet::new(),
        new_callbacks: HashSet::new(),
    };

    let mut after = 0;
    while let page @ [.., last] = &rows.tenants(after).await?[..] {
        after = last.record;
        for tenant in page {
            import.tenant(tenant, &mut rows).await?;
        }
    }
    let mut after = 0;
    while let page @ [.., last] = &rows.keys_without_tenant(after).await?[..] {
        after = last.record;
        for key in page {
            import.report.refuse(Table::TenantKvs, key.record, &key.key, "it belongs to no row of tenants");
        }
    }
    let mut after = 0;
    while let page @ [.., last] = &rows.retries(after).await?[..] {
        after = last.record;
        for retry in page {
            import.retry(retry).await?;
        }
    }
    Ok(import.report)
}

struct Import<'a> {
    options: Options,
    config: &'a Config,
    db: &'a Db,
    vault: &'a Vault,
    http: HttpDestination,
    report: Report,
    /// Those that Pushcart has now, or would have but for the dry run.
    tenants: HashSet<TenantId>,
    /// Tenants that got a callback in this run, of which a dry run leaves no other trace.
    new_callbacks: HashSet<TenantId>,
}

impl Import<'_> {
    async fn finish(&self, tx: Tx) -> crate::model::error::Result<()> {
        super::finish(tx, self.options.dry_run).await
    }
}
