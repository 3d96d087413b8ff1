//! Whether each shard takes writes, and each Citus worker connections.

use std::{collections::HashMap, sync::Arc};

use futures_util::future::join_all;

use super::{Finding, Verdict};
use crate::engine::shards::probe;
use crate::store::{Db, LOCKED, Shard, UNREACHABLE, Worker, shards::citus_warning};

/// A lock of the servers' upkeep outlasts one probe, but not so many.
const TRIES_WHILE_LOCKED: usize = 10;

pub async fn check(db: &Db) -> Vec<Finding> {
    if db.shard_count() == 1 {
        return Vec::new();
    }
    let mut by_host: HashMap<_, Vec<_>> = HashMap::new();
    db.shards().into_iter().for_each(|shard| by_host.entry(shard.worker()).or_default().push(shard));
    let checks = by_host.iter().map(|(worker, shards)| check_host(db, worker.as_ref(), shards));
    let mut findings: Vec<_> = join_all(checks).await.into_iter().flatten().collect();
    if findings.iter().all(|finding| finding.verdict != Verdict::Fault) {
        findings.push(
            Verdict::Ok.on("shards", format!("all {} take writes; servers: {}", db.shard_count(), by_host.len())),
        );
    }
    if by_host.len() > 1 {
        match async { citus_warning(&mut *db.conn().await?).await }.await {
            Ok(warning) => findings.extend(warning.map(|warning| Verdict::Warning.on("citus", warning))),
            Err(error) => findings.push(Verdict::Fault.on("citus", error)),
        }
    }
    findings
}

async fn check_host(db: &Db, worker: Option<&Worker>, shards: &[Arc<Shard>]) -> Vec<Finding> {
    let (mut findings, mut unreachable) = (Vec::new(), None);
    for shard in shards {
        let mut probed = unreachable.clone().map_or(Ok(()), Err);
        for _ in (0..TRIES_WHILE_LOCKED).filter(|_| unreachable.is_none()) {
            probed = probe(db, shard).await;
            if !probed.as_ref().is_err_and(|error| error.code == LOCKED) {
                break;
            }
        }
        if let Err(error) = probed {
            findings.push(
                Verdict::Fault.on(&format!("shard {}", shard.id), format!("on {}: {error}", db.address_of(shard))),
            );
            unreachable = Some(error).filter(|error| error.code == UNREACHABLE);
        }
    }
    let host = db.host(worker);
    if let Some(Worker { host: name, port }) = worker.filter(|_| unreachable.is_none()) {
        let cause = match host.could_be_direct() {
            true => db.try_direct(&host).await.err().map(|error| error.detail),
            false => Some("database_url leads through a pooler, a socket or a private CA".into()),
        };
        let warning = |cause| format!("{name}:{port} is not used directly, so its work loads the coordinator: {cause}");
        findings.extend(cause.map(|cause| Verdict::Warning.on("citus", warning(cause))));
    }
    findings
}
