//! Starts and stops dispatch's tasks.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use super::{
    claimer, closing, conditions, nodes, review, scheduler::HORIZON, settler, supervisor::Supervisor, sweeper,
};
use crate::{app::App, error::Result};

/// An attempt ends by its own timeout, of five minutes at most.
const PATIENCE_WITH_ATTEMPTS: Duration = Duration::from_mins(6);
const PATIENCE_WITH_DATABASE: Duration = Duration::from_secs(10);

pub struct Running {
    app: App,
    tasks: Supervisor,
}

impl Running {
    pub async fn start(app: &App) -> Result<Self> {
        app.dispatch.app.get_or_init(|| Arc::downgrade(app));
        nodes::announce(app).await?;
        let tasks = Supervisor::new(app);
        tasks.spawn("heartbeat", nodes::heartbeat);
        tasks.spawn("notice listener", nodes::listen);
        tasks.spawn("notice sender", nodes::send_notices);
        tasks.spawn("timers", run_timers);
        tasks.spawn("sweeper", sweeper::run);
        tasks.spawn("claimer", claimer::run);
        tasks.spawn("settler", settler::run_unordered);
        tasks.spawn("settler", settler::run_ordered);
        (0..settler::LONE_WORKERS).for_each(|_| tasks.spawn("settler", settler::run_alone));
        (0..conditions::WORKERS).for_each(|_| tasks.spawn("alerts", conditions::run));
        (0..closing::WORKERS).for_each(|_| tasks.spawn("closer", closing::run));
        tasks.spawn("review", review::run);
        Ok(Self { app: app.clone(), tasks })
    }

    /// Starts no more attempts, and hands all waiting work to the other nodes.
    pub fn hand_off(&self) {
        self.app.dispatch.membership.leave();
        self.app.dispatch.schedule(|scheduler, now| scheduler.stop(now));
    }

    /// Waits for the attempts in flight, and records them.
    pub async fn finish(self) {
        let dispatch = &self.app.dispatch;
        wait_until(PATIENCE_WITH_ATTEMPTS, || dispatch.load().in_flight == 0).await;
        if let Err(error) = nodes::announce(&self.app).await {
            tracing::warn!(%error, "cannot tell the other nodes that this one stops");
        }
        let is_done = || dispatch.load().unrecorded == 0 && dispatch.changes.is_idle() && dispatch.outbox.is_empty();
        wait_until(PATIENCE_WITH_DATABASE, is_done).await;
        let load = dispatch.load();
        if load.in_flight + load.unrecorded > 0 {
            tracing::warn!(
                load.in_flight,
                load.unrecorded,
                "stopping with attempts unrecorded; they will be made again"
            );
        }
        self.tasks.stop(PATIENCE_WITH_DATABASE).await;
    }
}

async fn wait_until(patience: Duration, condition: impl Fn() -> bool) {
    let deadline = Instant::now() + patience;
    while !condition() && Instant::now() < deadline {
        tokio::time::sleep(Duration::from_millis(10)).await;
    }
}

async fn run_timers(app: App) -> Result<()> {
    loop {
        let next = app.dispatch.schedule(|scheduler, now| scheduler.fire_timers(now)).flatten();
        let pause = next.map_or(HORIZON, |at| (at - app.db.now()).to_std().unwrap_or_default());
        tokio::time::timeout(pause.min(HORIZON), app.dispatch.timer_moved.notified()).await.ok();
    }
}
