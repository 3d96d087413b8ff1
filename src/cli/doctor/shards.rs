//! Whether each shard takes writes, and each Citus worker connections.

use std::{collections::HashMap, sync::Arc};

use futures_util::future::join_all;

use super::{Finding, Verdict};
use crate::engine::shards::probe;
use crate::model::Result;
use crate::store::shards::{citus_warning, has_citus_workers};
use crate::store::{Db, LOCKED, Shard, UNREACHABLE, Worker};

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
    match citus_warnings(db).await {
        Ok(warnings) => findings.extend(warnings.into_iter().map(|warning| Verdict::Warning.on("citus", warning))),
        Err(error) => findings.push(Verdict::Fault.on("citus", error)),
    }
    findings
}

async fn citus_warnings(db: &Db) -> Result<Vec<String>> {
    let mut conn = db.conn().await?;
    if !has_citus_workers(&mut conn).await? {
        return Ok(Vec::new());
    }
    let left = db.shards().iter().skip(1).filter(|shard| shard.worker().is_none()).count();
    let advice = "to hand them to the workers, stop every node and start one";
    let left = (left > 0).then(|| format!("the coordinator holds {left} shards beside the first; {advice}"));
    Ok(left.into_iter().chain(citus_warning(&mut conn).await?.map(Into::into)).collect())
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
