//! Background work that keeps the database from only growing, and carries out what requests leave for later.

mod expiry;
mod layout;
mod purge;

use std::time::Duration;

use tokio::time::Instant;

use self::layout::Layout;
use super::supervisor::Supervisor;
use crate::{
    app::App,
    error::Result,
    services::{recorder, recover},
};

/// How soon a node that has come to lead a job notices.
const LEAD_CHECK: Duration = Duration::from_secs(1);
/// A job rests this many times as long as it worked, but for four of its periods at most.
const REST_PER_WORK: u32 = 3;
const PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(10);

/// Runs once before the first event is taken.
pub async fn prepare(app: &App) -> Result<()> {
    if let Err(error) = layout::create_ahead(app).await {
        // The default partitions take events meanwhile, so this is no reason to stay down.
        tracing::warn!(%error, "could not create partitions yet");
    }
    Ok(())
}

/// These tasks stop last, after the last attempt is recorded.
pub fn start(app: &App, tasks: &Supervisor) {
    let period = Layout::new(app.config.retention).period();
    let often = period.min(Duration::from_secs(60));
    tasks.spawn_graceful("stats", recorder::write_out);
    tasks.spawn("backlog", recorder::count_backlog);
    tasks.spawn("recovery", recover::run);
    repeat(tasks, "partitions", often, |app| async move { layout::create_ahead(&app).await });
    repeat(tasks, "retention", period, expiry::expire_events);
    repeat(tasks, "expiry", often, expiry::expire_aged_rows);
    repeat(tasks, "purge", Duration::from_secs(2), purge::purge_tenants);
}

/// Runs `job` again and again, on the node that leads it.
fn repeat<Job>(tasks: &Supervisor, name: &'static str, period: Duration, job: fn(App) -> Job)
where
    Job: Future<Output = Result<()>> + Send + 'static,
{
    tasks.spawn(name, move |app| async move {
        loop {
            while !app.dispatch.leads(name) {
                tokio::time::sleep(LEAD_CHECK).await;
            }
            let began = Instant::now();
            if let Err(error) = job(app.clone()).await {
                // The supervisor would repeat a heavy job at once.
                tokio::time::sleep(period.min(PAUSE_AFTER_FAILURE)).await;
                return Err(error);
            }
            tokio::time::sleep(period.max((began.elapsed() * REST_PER_WORK).min(period * 4))).await;
        }
    });
}
