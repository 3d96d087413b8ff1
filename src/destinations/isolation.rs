//! Gives a Rust plugin a runtime of its own, so that even one that blocks its threads stalls only itself.

use std::time::Duration;

use tokio::runtime::{Builder, Handle, Runtime};
use tokio::task::JoinError;
use tokio_util::task::AbortOnDropHandle;

use crate::fair::{Limits, Party, Resource};
use crate::model::{Result, plugin::failure::Failure};

const THREADS: usize = 4;
/// A blocked runtime cannot drop the calls that timed out, so they would pile up.
const CALLS: Limits = Limits::new("earlier calls have not returned", 8192, Duration::ZERO);

pub struct IsolatedRuntime {
    /// `None` only while it is dropped.
    runtime: Option<Runtime>,
    handle: Handle,
    calls: Resource,
}

impl IsolatedRuntime {
    pub fn new() -> std::io::Result<Self> {
        let runtime = Builder::new_multi_thread().worker_threads(THREADS).thread_name("plugin").enable_all().build()?;
        Ok(Self { handle: runtime.handle().clone(), runtime: Some(runtime), calls: Resource::new(CALLS) })
    }

    pub async fn run<T: Send + 'static>(
        &self,
        limit: Duration,
        call: impl Future<Output = T> + Send + 'static,
    ) -> Result<T, Failure> {
        let permit = self.calls.try_acquire(Party::current(), 1).map_err(|refusal| Failure::new(refusal.detail))?;
        let task = AbortOnDropHandle::new(self.handle.spawn(async move {
            let _permit = permit;
            call.await
        }));
        tokio::time::timeout(limit, task).await.map_err(|_| Failure::timed_out(limit))?.map_err(describe)
    }
}

fn describe(error: JoinError) -> Failure {
    let Ok(panic) = error.try_into_panic() else {
        return Failure::local("the server is stopping");
    };
    let message = panic.downcast_ref::<&str>().copied().or_else(|| panic.downcast_ref::<String>().map(String::as_str));
    Failure::new(format!("panicked: {}", message.unwrap_or("no message")))
}

impl Drop for IsolatedRuntime {
    fn drop(&mut self) {
        // A plain drop would wait for blocked threads, and panics in async code.
        if let Some(runtime) = self.runtime.take() {
            runtime.shutdown_background();
        }
    }
}
