//! The safety net under wakes: finds due rows, ended leases and closed endpoints by reading the queue.

use std::time::{Duration, Instant};

use uuid::Uuid;

use super::scheduler::HORIZON;
use crate::{
    app::App,
    error::Result,
    model::{Time, endpoint::EndpointState, ids::EndpointId},
    store::queue,
};

const PERIOD: Duration = Duration::from_secs(2);
/// A sweep that is slow, over very many endpoints or dead rows, rests this many times as long as it took.
const REST_FACTOR: u32 = 50;
const PAGE: usize = 2000;

pub async fn run(app: App) -> Result<()> {
    let (dispatch, mut line) = (&app.dispatch, app.db.line());
    let mut aftermath = Aftermath::default();
    loop {
        let began = Instant::now();
        dispatch.schedule(|scheduler, now| scheduler.keep_only(|endpoint| dispatch.membership.owns(endpoint), now));
        let mut after = Some(EndpointId(Uuid::nil()));
        while let Some(last) = after {
            let now = app.db.now();
            let page = line.run((), |conn, ()| Box::pin(queue::waiting(conn, last, PAGE, now))).await?;
            after = page.get(PAGE - 1).map(|waiting| waiting.endpoint_id);
            for waiting in page.into_iter().filter(|waiting| dispatch.membership.owns(waiting.endpoint_id)) {
                match waiting.state {
                    Some(EndpointState::Active) => {
                        dispatch.wake(waiting.tenant_id, waiting.endpoint_id, waiting.due_at)
                    }
                    Some(EndpointState::Paused) => {}
                    Some(EndpointState::Disabled) | None => {
                        dispatch.closing.push(waiting.tenant_id, waiting.endpoint_id)
                    }
                }
            }
        }
        let mut rest = (began.elapsed() * REST_FACTOR).clamp(PERIOD, HORIZON / 2);
        if rest > PERIOD && aftermath.goes_on(&app).await? {
            rest = PERIOD;
        }
        tokio::time::timeout(rest, dispatch.sweep_now.notified()).await.ok();
    }
}

/// A dead node's leases end one by one, and no wake says when. Until the last has, sweeps do not rest.
#[derive(Default)]
struct Aftermath {
    nodes_changed_at: Option<Instant>,
    last_lease_ends: Option<Time>,
}

impl Aftermath {
    async fn goes_on(&mut self, app: &App) -> Result<bool> {
        let changed_at = Some(app.dispatch.membership.changed_at());
        if self.nodes_changed_at != changed_at {
            let last_lease_ends = queue::last_lease_end(&mut *app.db.conn().await?).await?;
            *self = Self { nodes_changed_at: changed_at, last_lease_ends };
        }
        Ok(self.last_lease_ends.is_some_and(|end| end + PERIOD > app.db.now()))
    }
}
