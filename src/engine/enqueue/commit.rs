//! Commits a batch of events, and finds out the outcome if the connection is lost meanwhile.

use std::time::Instant;

use super::{Enqueuer, MAX_WAIT, Receipt, Staged, accepted::Accepted};
use crate::fair::Party;
use crate::model::{Error, ErrorKind, Result, ShardId, TenantId, error::OVERLOADED};
use crate::store::{ALREADY_STORED, Conn, LOCKED, SHARD_MOVED, queue::InsertConflict};

pub enum Written {
    Committed(Vec<Result<Receipt>>),
    /// Rolled back, because some of these receipts are conflicts.
    Conflicting(Vec<Result<Receipt>>),
    /// Nothing is stored, because these tenants changed after their events were matched to endpoints.
    Outdated(Vec<TenantId>),
}

#[derive(Clone, Copy)]
pub enum Via {
    /// A writer's connection, for small requests of many tenants.
    Writer(ShardId),
    /// A pooled connection from this party's share, for one request. It names the shard if there is only one.
    Pooled(Party, Option<ShardId>),
}

impl Enqueuer {
    /// A connection lost at the commit leaves its outcome unknown. Writing the same ids again reveals it.
    pub(super) async fn commit(&self, via: Via, events: &[&Accepted]) -> Result<Written> {
        let (began, due) = (Instant::now(), self.db.now());
        let may_be_stored =
            |error: &Error| error.kind == ErrorKind::Unavailable && ![LOCKED, OVERLOADED].contains(&error.code);
        let mut written = self.try_once(via, events, false).await;
        if written.as_ref().is_err_and(|error| error.code == SHARD_MOVED) {
            written = self.try_once(via, events, false).await;
        }
        let first_error = match written {
            Err(error) if may_be_stored(&error) && began.elapsed() < MAX_WAIT => error,
            written => return written,
        };
        // Or it would take the locks of other shards' tenants again, to no end.
        let is_unavailable = |shard| self.db.known_shard(shard).is_some_and(|shard| shard.check().is_err());
        if events.iter().any(|accepted| is_unavailable(accepted.tenant.shard)) {
            return Err(first_error);
        }
        match self.try_once(via, events, true).await {
            Ok(Written::Committed(receipts)) => {
                for endpoint in events.iter().flat_map(|accepted| accepted.targets()) {
                    self.dispatcher.wake(endpoint.tenant_id, endpoint.id, due);
                }
                Ok(Written::Committed(receipts))
            }
            _ => Err(first_error),
        }
    }

    async fn try_once(&self, via: Via, events: &[&Accepted], is_repeat: bool) -> Result<Written> {
        let mut conn = match via {
            Via::Writer(shard) => self.db.of_shard(shard).writer().await?,
            Via::Pooled(party, Some(shard)) => self.db.of_shard(shard).request_writer(party).await?,
            Via::Pooled(party, None) => self.db.conn_for(party).await?,
        };
        match via {
            _ if is_repeat => self.repeat(&mut conn, events).await,
            Via::Writer(_) => self.in_one_statement(&mut conn, events).await,
            Via::Pooled(..) => self.in_transaction(&mut conn, events).await,
        }
    }

    async fn in_one_statement(&self, conn: &mut Conn, events: &[&Accepted]) -> Result<Written> {
        match self.write_new(conn, events).await {
            Ok(Ok(staged)) => Ok(announce(staged)),
            Ok(Err(InsertConflict::Outdated(tenants))) => Ok(Written::Outdated(tenants)),
            Ok(Err(InsertConflict::KeyTaken)) => self.in_transaction(conn, events).await,
            // Another batch took a key during the statement.
            Err(error) if error.code == ALREADY_STORED => self.in_transaction(conn, events).await,
            Err(error) => Err(error),
        }
    }

    async fn in_transaction(&self, conn: &mut Conn, events: &[&Accepted]) -> Result<Written> {
        let mut tx = conn.begin().await?;
        let refusal = match self.write(&mut tx, events).await? {
            Ok(staged) if staged.receipts.iter().all(Result::is_ok) => {
                tx.commit().await?;
                return Ok(announce(staged));
            }
            Ok(staged) => Written::Conflicting(staged.receipts),
            Err(InsertConflict::Outdated(tenants)) => Written::Outdated(tenants),
            Err(InsertConflict::KeyTaken) => return Err(Error::internal("a key was taken twice in one transaction")),
        };
        tx.rollback().await?;
        Ok(refusal)
    }

    async fn repeat(&self, conn: &mut Conn, events: &[&Accepted]) -> Result<Written> {
        let violation = match self.in_transaction(conn, events).await {
            Err(error) if error.code == ALREADY_STORED => error,
            written => return written,
        };
        self.confirm(conn, events).await?.map(Written::Committed).ok_or(violation)
    }
}

fn announce(staged: Staged) -> Written {
    let receipts = staged.receipts.clone();
    staged.announce();
    Written::Committed(receipts)
}

/// One request's result, from the receipts of its events.
pub fn request_result(receipts: Vec<Result<Receipt>>) -> Result<Vec<Receipt>> {
    let is_array = receipts.len() > 1;
    let with_index = |(index, receipt): (usize, Result<Receipt>)| {
        receipt.map_err(|error| if is_array { error.at(format_args!("[{index}]")) } else { error })
    };
    receipts.into_iter().enumerate().map(with_index).collect()
}
