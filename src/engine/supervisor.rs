//! Keeps background tasks running: one that fails or panics is logged and started again.

use std::{panic::AssertUnwindSafe, sync::Arc, time::Duration};

use derive_new::new;
use futures_util::FutureExt;
use tokio::time::Instant;
use tokio_util::{sync::CancellationToken, task::TaskTracker};

use crate::model::{Result, ShardId};
use crate::store::Db;
use crate::telemetry::Metrics;

const FIRST_PAUSE: Duration = Duration::from_millis(100);
const MAX_PAUSE: Duration = Duration::from_secs(2);

/// A group of tasks that stop together.
#[derive(new)]
pub struct Supervisor {
    metrics: Arc<Metrics>,
    #[new(default)]
    stop: CancellationToken,
    #[new(default)]
    tasks: TaskTracker,
}

impl Supervisor {
    /// Runs a task that is dropped, wherever it waits, when the group stops.
    pub fn spawn<Part, F, Task>(&self, name: &'static str, part: &Arc<Part>, task: F)
    where
        Part: Send + Sync + 'static,
        F: Fn(Arc<Part>) -> Task + Send + 'static,
        Task: Future<Output = Result<()>> + Send + 'static,
    {
        self.spawn_graceful(name, part, move |part, stop| {
            let running = task(part);
            async move { stop.run_until_cancelled(running).await.unwrap_or(Ok(())) }
        });
    }

    /// Runs such a task for each shard, also for those that are added later.
    pub fn spawn_for_each_shard<Part, Task>(
        &self,
        name: &'static str,
        db: &Db,
        part: &Arc<Part>,
        task: fn(Arc<Part>, ShardId) -> Task,
    ) where
        Part: Send + Sync + 'static,
        Task: Future<Output = Result<()>> + Send + 'static,
    {
        // Its token is a child, since dropping a supervisor stops its tasks.
        let group = Self { metrics: self.metrics.clone(), stop: self.stop.child_token(), tasks: self.tasks.clone() };
        let (db, part, mut started) = (db.clone(), part.clone(), 0);
        self.tasks.spawn(async move {
            while group.stop.run_until_cancelled(db.until_more_shards_than(started)).await.is_some() {
                for shard in ShardId::up_to(db.shard_count()).skip(started) {
                    group.spawn(name, &part, move |part| task(part, shard));
                    started += 1;
                }
            }
        });
    }

    /// Runs a task that watches the token and ends by itself.
    pub fn spawn_graceful<Part, F, Task>(&self, name: &'static str, part: &Arc<Part>, task: F)
    where
        Part: Send + Sync + 'static,
        F: Fn(Arc<Part>, CancellationToken) -> Task + Send + 'static,
        Task: Future<Output = Result<()>> + Send + 'static,
    {
        let (part, metrics, stop) = (part.clone(), self.metrics.clone(), self.stop.clone());
        self.tasks.spawn(async move {
            let mut pause = FIRST_PAUSE;
            loop {
                let began = Instant::now();
                let running = task(part.clone(), stop.clone());
                match AssertUnwindSafe(running).catch_unwind().await {
                    Ok(Ok(())) => return,
                    Ok(Err(error)) => tracing::warn!(task = name, %error, "task failed; starting it again"),
                    Err(_) => tracing::error!(task = name, "task panicked; starting it again"),
                }
                metrics.task_restarted(name);
                if began.elapsed() > MAX_PAUSE {
                    pause = FIRST_PAUSE;
                }
                if stop.run_until_cancelled(tokio::time::sleep(pause)).await.is_none() {
                    return;
                }
                pause = (pause * 2).min(MAX_PAUSE);
            }
        });
    }

    pub async fn stop(&self, timeout: Duration) {
        self.stop.cancel();
        self.tasks.close();
        if tokio::time::timeout(timeout, self.tasks.wait()).await.is_err() {
            tracing::warn!(tasks = self.tasks.len(), "gave up waiting for tasks to stop");
        }
    }
}

impl Drop for Supervisor {
    fn drop(&mut self) {
        self.stop.cancel();
    }
}
