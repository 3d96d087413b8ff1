//! Many requests, one commit. A writer takes whatever is waiting, so batches grow with the load and no timer adds delay.

use std::{
    pin::pin,
    sync::Arc,
    time::{Duration, Instant},
};

use tokio::sync::{Mutex, OwnedSemaphorePermit, Semaphore, mpsc, oneshot};

use super::{
    Receipt,
    accepted::Accepted,
    keys, stale_tenant,
    write::{self, Outdated, STATEMENT_ROWS},
};
use crate::{
    app::App,
    error::{Error, ErrorKind, Result},
    model::limits::DELIVERIES_PER_REQUEST,
    store::{self, ALREADY_STORED, Conn, Line},
    supervisor::Supervisor,
};

/// The second keeps small requests moving while the first has a large one, or waits for a lock.
const WRITERS: usize = 2;
/// How long a commit runs before the other writer takes a batch. Two small batches cost more than one of both.
const HEAD_START: Duration = Duration::from_millis(4);
const WAITING_REQUESTS: usize = 2048;
const LONGEST_WAIT: Duration = Duration::from_secs(10);
const BATCH_ROWS: usize = 4000;
const BATCH_BYTES: usize = 2 << 20;

struct Request {
    events: Vec<Accepted>,
    since: Instant,
    _wide_turn: Option<OwnedSemaphorePermit>,
    answer: oneshot::Sender<Result<Vec<Receipt>>>,
}

impl Request {
    fn answer(self, answer: Result<Vec<Receipt>>) {
        // A publisher that has hung up needs no answer, and its events stand.
        self.answer.send(answer).ok();
    }
}

pub struct Intake {
    entry: mpsc::Sender<Request>,
    waiting: Mutex<mpsc::Receiver<Request>>,
    /// Requests that take several statements go one at a time, which leaves a writer for the rest.
    wide_turn: Arc<Semaphore>,
}

impl Default for Intake {
    fn default() -> Self {
        let (entry, waiting) = mpsc::channel(WAITING_REQUESTS);
        Self { entry, waiting: Mutex::new(waiting), wide_turn: Arc::new(Semaphore::new(1)) }
    }
}

fn overloaded() -> Error {
    Error::unavailable("overloaded", "more events are waiting than the database can take; try again shortly")
}

impl Intake {
    pub(super) async fn commit(&self, events: Vec<Accepted>) -> Result<Vec<Receipt>> {
        let (since, rows) = (Instant::now(), events.iter().map(Accepted::rows).sum::<usize>());
        let deliveries = rows - events.len();
        if deliveries > DELIVERIES_PER_REQUEST {
            return Err(Error::too_large(format!(
                "the events make {deliveries} deliveries, over the limit of {DELIVERIES_PER_REQUEST} for a request; send fewer at once"
            )));
        }
        let mut _wide_turn = None;
        if rows > 2 * STATEMENT_ROWS {
            let turn = tokio::time::timeout(LONGEST_WAIT, self.wide_turn.clone().acquire_owned()).await;
            _wide_turn = Some(turn.ok().and_then(Result::ok).ok_or_else(overloaded)?);
        }
        let (answer, answered) = oneshot::channel();
        self.entry.try_send(Request { events, since, _wide_turn, answer }).map_err(|_| overloaded())?;
        answered.await.map_err(|_| Error::unavailable("interrupted", "the write was interrupted; try again"))?
    }
}

async fn next_batch(waiting: &mut mpsc::Receiver<Request>) -> Vec<Request> {
    let (mut batch, mut rows, mut bytes) = (Vec::new(), 0, 0);
    let mut next = waiting.recv().await;
    while let Some(request) = next {
        if request.since.elapsed() > LONGEST_WAIT {
            request.answer(Err(overloaded()));
        } else {
            rows += request.events.iter().map(Accepted::rows).sum::<usize>();
            bytes += request.events.iter().map(|accepted| accepted.event.body.len()).sum::<usize>();
            batch.push(request);
        }
        next = if rows < BATCH_ROWS && bytes < BATCH_BYTES { waiting.try_recv().ok() } else { None };
    }
    batch
}

pub fn start(tasks: &Supervisor) {
    for _ in 0..WRITERS {
        tasks.spawn("intake", |app| async move {
            let mut line = app.db.line();
            loop {
                let mut waiting = app.intake.waiting.lock().await;
                let mut storing = pin!(store_all(&app, &mut line, next_batch(&mut waiting).await));
                if tokio::time::timeout(HEAD_START, &mut storing).await.is_err() {
                    drop(waiting);
                    storing.await;
                }
            }
        });
    }
}

async fn store_all(app: &App, line: &mut Line, batch: Vec<Request>) {
    let mut batches = vec![batch];
    while let Some(batch) = batches.pop() {
        if !batch.is_empty() {
            batches.extend(store_batch(app, line, batch).await);
        }
    }
}

enum Written {
    Committed(Vec<Result<Receipt>>),
    /// Rolled back, because some of these receipts are conflicts.
    Conflicting(Vec<Result<Receipt>>),
    Outdated(Outdated),
}

/// Answers the requests that it can, and gives back the others as batches to write again.
/// One request's fault never fails another.
async fn store_batch(app: &App, line: &mut Line, batch: Vec<Request>) -> Vec<Vec<Request>> {
    let events: Vec<_> = batch.iter().flat_map(|request| &request.events).collect();
    let mut again = Vec::new();
    match write_or_repeat(app, line, &events).await {
        Ok(Written::Committed(receipts)) => {
            for (request, answer) in share_out(batch, receipts) {
                request.answer(answer);
            }
        }
        Ok(Written::Conflicting(receipts)) => {
            // Only the first: a later conflict may be with a key of this request, which is now not stored.
            let mut refused = false;
            for (request, answer) in share_out(batch, receipts) {
                if answer.is_err() && !std::mem::replace(&mut refused, true) {
                    request.answer(answer);
                } else {
                    again.push(request);
                }
            }
        }
        Ok(Written::Outdated(Outdated(tenants))) => {
            for request in batch {
                if request.events.iter().any(|accepted| tenants.contains(&accepted.tenant.id)) {
                    request.answer(Err(stale_tenant()));
                } else {
                    again.push(request);
                }
            }
        }
        Err(error) if error.kind == ErrorKind::Internal && batch.len() > 1 => {
            tracing::warn!(%error, "a batch of events failed; writing its requests one by one");
            return batch.into_iter().map(|request| vec![request]).collect();
        }
        Err(error) => batch.into_iter().for_each(|request| request.answer(Err(error.clone()))),
    }
    vec![again]
}

fn share_out(
    batch: Vec<Request>,
    receipts: Vec<Result<Receipt>>,
) -> impl Iterator<Item = (Request, Result<Vec<Receipt>>)> {
    let mut receipts = receipts.into_iter();
    batch.into_iter().map(move |request| {
        let count = request.events.len();
        let own: Vec<_> = receipts.by_ref().take(count).collect();
        let placed = |(index, receipt): (usize, Result<Receipt>)| {
            receipt.map_err(|error| if count > 1 { error.at(format_args!("[{index}]")) } else { error })
        };
        (request, own.into_iter().enumerate().map(placed).collect())
    })
}

/// A connection lost at the commit leaves its outcome unknown. Writing the same ids again settles it.
async fn write_or_repeat(app: &App, line: &mut Line, events: &[&Accepted]) -> Result<Written> {
    let (began, due) = (Instant::now(), app.db.now());
    let first_fault = match line.run((app, events), |conn, (app, events)| Box::pin(write_once(app, conn, events))).await
    {
        Err(error) if error.kind == ErrorKind::Unavailable && began.elapsed() < LONGEST_WAIT => error,
        written => return written,
    };
    match line.run((app, events), |conn, (app, events)| Box::pin(write_once(app, conn, events))).await {
        Ok(Written::Committed(receipts)) => Ok(Written::Committed(receipts)),
        Err(error) if error.code == ALREADY_STORED => {
            let receipts = line.run(events, |conn, events| Box::pin(confirm(conn, events, due))).await?;
            for endpoint in events.iter().flat_map(|accepted| accepted.targets()) {
                app.dispatch.wake(endpoint.tenant_id, endpoint.id, due);
            }
            Ok(Written::Committed(receipts))
        }
        _ => Err(first_fault),
    }
}

async fn write_once(app: &App, conn: &mut Conn, events: &[&Accepted]) -> Result<Written> {
    let rows: usize = events.iter().map(|accepted| accepted.rows()).sum();
    let written = if rows <= STATEMENT_ROWS && events.iter().all(|accepted| accepted.is_plain()) {
        write::write(app, conn, events).await?
    } else {
        let mut tx = conn.begin().await?;
        let written = write::write(app, &mut tx, events).await?;
        match &written {
            Ok(staged) if staged.receipts.iter().all(Result::is_ok) => tx.commit().await?,
            _ => tx.rollback().await?,
        }
        written
    };
    Ok(match written {
        Err(outdated) => Written::Outdated(outdated),
        Ok(staged) if staged.receipts.iter().any(Result::is_err) => Written::Conflicting(staged.receipts),
        Ok(staged) => {
            let receipts = staged.receipts.clone();
            staged.announce(app);
            Written::Committed(receipts)
        }
    })
}

/// The receipts of a batch that turns out to be stored already.
async fn confirm(conn: &mut Conn, events: &[&Accepted], now: crate::model::Time) -> Result<Vec<Result<Receipt>>> {
    store::node::flush_log(conn).await?;
    keys::resolve(conn, events, now).await
}
