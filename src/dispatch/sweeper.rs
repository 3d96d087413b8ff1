//! The safety net under wakes: finds due rows, ended leases and closed endpoints by reading the queue.

use std::time::{Duration, Instant};

use uuid::Uuid;

use super::scheduler::HORIZON;
use crate::{
    app::App,
    error::Result,
    model::{endpoint::EndpointState, ids::EndpointId},
    store::queue,
};

const PERIOD: Duration = Duration::from_secs(2);
/// A sweep that is slow, over very many endpoints or dead rows, rests this many times as long as it took.
const REST_FACTOR: u32 = 50;
const PAGE: usize = 2000;

pub async fn run(app: App) -> Result<()> {
    let (dispatch, mut line) = (&app.dispatch, app.db.line());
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
        // A dead node's leases end one by one, and no wake says when.
        let longest = if dispatch.membership.changed_lately() { PERIOD } else { HORIZON / 2 };
        let rest = (began.elapsed() * REST_FACTOR).clamp(PERIOD, longest);
        tokio::time::timeout(rest, dispatch.sweep_now.notified()).await.ok();
    }
}
