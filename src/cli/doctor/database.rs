//! The database, and whether the keys match its data.

use anyhow::Result;

use super::{Finding, Verdict, shards};
use crate::config::Config;
use crate::store::{Db, DbOptions, Vault, embedded, secrets::verify_keys};

pub async fn check(mut config: Config) -> Vec<Finding> {
    if config.database_url.is_none() && embedded::exists(&config).is_ok_and(|exists| !exists) {
        let programs = match embedded::find_programs(&config) {
            Ok(programs) => programs,
            Err(error) => return failed(error.context("cannot create an embedded PostgreSQL")),
        };
        let (folder, programs) = (config.data_dir.display(), programs.display());
        let detail = format!("the first start will create an embedded PostgreSQL in {folder}, with {programs}/initdb");
        return vec![Verdict::Ok.on("database", detail)];
    }
    let (options, postgres) = match embedded::attach(&mut config).await {
        Ok(attached) => attached,
        Err(error) => return failed(error),
    };
    let mut findings = check_running(&config, options).await;
    if let Some(postgres) = postgres {
        findings.extend(postgres.stop().await.err().map(|error| Verdict::Fault.on("database", error)));
    }
    findings
}

fn failed(error: impl std::fmt::Display) -> Vec<Finding> {
    vec![Verdict::Fault.on("database", error)]
}

async fn check_running(config: &Config, options: DbOptions) -> Vec<Finding> {
    let found = match Db::inspect(&options).await {
        Ok(found) => found,
        Err(error) => return failed(error),
    };
    let mut findings = vec![Verdict::Ok.on("database", format!("PostgreSQL {} responds", found.major))];
    findings.extend(found.warnings.iter().map(|warning| Verdict::Warning.on("schema", warning)));
    if !found.fsync {
        let detail = "fsync is off, so a power cut can lose accepted events; set fsync = on in postgresql.conf";
        findings.push(Verdict::Warning.on("durability", detail));
    }
    if found.pending_migrations > 0 {
        let detail = format!("{} to apply; the next start does that, and checks the keys", found.pending_migrations);
        findings.push(Verdict::Ok.on("migrations", detail));
    } else {
        findings.extend(check_data(config, options).await.unwrap_or_else(failed));
    }
    findings
}

async fn check_data(config: &Config, options: DbOptions) -> Result<Vec<Finding>> {
    let (db, vault) = (Db::open(options).await?, Vault::new(&config.encryption_keys)?);
    let mut findings = vec![keys(&db, &vault, config).await];
    findings.extend(shards::check(&db).await);
    db.close().await;
    Ok(findings)
}

async fn keys(db: &Db, vault: &Vault, config: &Config) -> Finding {
    match (verify_keys(db, vault).await, config.encryption_keys.len()) {
        (Err(error), _) => Verdict::Fault.on("keys", error),
        (Ok(()), 1) => Verdict::Ok.on("keys", "the key fits the stored data"),
        (Ok(()), _) => {
            Verdict::Ok.on("keys", "they fit the stored data; after `pushcart reencrypt`, all but the first can go")
        }
    }
}
