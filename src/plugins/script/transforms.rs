//! The threads that run transforms, and the transforms that stay loaded.

use std::{sync::Arc, time::Duration};

use parking_lot::Mutex;

use super::{MEMORY_BYTES, meter::Limits, sandbox::Sandbox};
use crate::fair::cache::{self, Size, SizedCache};
use crate::model::{TenantId, plugin::failure::Failure};
use crate::plugins::{pool::Pool, transform::Input};

const FUNCTION: &str = "transform";
/// For the node. A small script takes about 200 KiB.
const CACHE_BYTES: usize = 160 << 20;
/// A script that holds more between calls is loaded again, so that a few cannot push out all others.
const KEPT_BYTES: usize = 2 << 20;
/// A script is weighed with this much to spare, so that few calls have to weigh it again.
const SPARE_BYTES: usize = 8 << 10;

/// The tenant is part of it, so that no two tenants share globals.
type Key = (TenantId, Arc<str>);

#[derive(Clone)]
struct Loaded {
    /// Empty during a call. A tenant has one call at a time.
    sandbox: Arc<Mutex<Option<Sandbox>>>,
    bytes: usize,
}

impl Size for Loaded {
    fn bytes(&self) -> usize {
        self.bytes
    }
}

pub struct TransformScripts {
    deliveries: Pool<()>,
    /// Apart, so that the mending of a script does not wait behind that script's calls.
    drafts: Pool<()>,
    /// Shared by the threads: with one for each, every script would be loaded as many times.
    loaded: Arc<SizedCache<Key, Loaded>>,
    limits: Limits,
}

impl TransformScripts {
    pub fn new(timeout: Duration) -> Self {
        Self {
            deliveries: Pool::for_untrusted("transform", timeout),
            drafts: Pool::for_untrusted("transform draft", timeout),
            loaded: Arc::new(cache::sized(CACHE_BYTES)),
            limits: Limits { time: timeout, memory_bytes: MEMORY_BYTES },
        }
    }

    pub async fn check(&self, tenant: TenantId, source: Arc<str>) -> Result<(), Failure> {
        let limits = self.limits;
        self.drafts.run(tenant, move |()| load(&source, limits).map(drop)).await?
    }

    /// `read` gets the result as JSON text.
    pub async fn call_draft<T: Send + 'static>(
        &self,
        tenant: TenantId,
        source: Arc<str>,
        input: Input,
        read: impl FnOnce(&str) -> Result<T, Failure> + Send + 'static,
    ) -> Result<T, Failure> {
        let limits = self.limits;
        self.drafts.run(tenant, move |()| read(&load(&source, limits)?.call(FUNCTION, &input.to_json()?)?)).await?
    }

    /// The same, and the script stays loaded.
    pub async fn call<T: Send + 'static>(
        &self,
        tenant: TenantId,
        source: Arc<str>,
        input: Input,
        read: impl FnOnce(&str) -> Result<T, Failure> + Send + 'static,
    ) -> Result<T, Failure> {
        let (cache, limits, key) = (self.loaded.clone(), self.limits, (tenant, source));
        let job = move |(): &mut ()| {
            let slot = cache.get(&key);
            let kept = slot.as_ref().and_then(|slot| slot.sandbox.lock().take()).inspect(Sandbox::restart_clock);
            let sandbox = kept.map_or_else(|| load(&key.1, limits), Ok)?;
            let result = sandbox.call(FUNCTION, &input.to_json()?);
            let bytes = sandbox.used_bytes() + key.1.len();
            match slot {
                // After a failure its state may be half changed.
                _ if result.is_err() || sandbox.has_work_left() || bytes > KEPT_BYTES => drop(cache.remove(&key)),
                Some(slot) if bytes <= slot.bytes => *slot.sandbox.lock() = Some(sandbox),
                _ => cache.insert(key, Loaded { sandbox: Arc::new(Some(sandbox).into()), bytes: bytes + SPARE_BYTES }),
            }
            read(&result?)
        };
        self.deliveries.run(tenant, job).await?
    }
}

fn load(source: &str, limits: Limits) -> Result<Sandbox, Failure> {
    let sandbox = Sandbox::load(source, [FUNCTION], limits)?;
    if !sandbox.defines(FUNCTION) {
        return Err(Failure::new(format!("it defines no function named {FUNCTION}")));
    }
    Ok(sandbox)
}
