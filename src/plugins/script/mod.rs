//! Plugins and transforms written in JavaScript.

mod meter;
mod numbers;
mod sandbox;
mod transforms;

use std::{collections::HashMap, sync::Arc, time::Duration};

use serde::Serialize;
use uuid::Uuid;

pub use self::transforms::TransformScripts;
use self::{meter::Limits, sandbox::Sandbox};
use super::{plugin::Kind, pool::Pool};
use crate::model::plugin::call::{Call, CallName};
use crate::model::{TenantId, plugin::failure::Failure};

/// For each thread. A small script takes about 200 KiB.
const CACHE_BYTES: usize = 6 << 20;
/// A payload of 1 MiB must fit.
const MEMORY_BYTES: usize = 32 << 20;
/// What a call gives in place of JSON, if its function returned nothing.
pub const UNDEFINED: &str = "undefined";
/// Is queued like a tenant, for the work that the admin asks for.
pub const NO_TENANT: TenantId = TenantId(Uuid::nil());

pub struct Script {
    /// Names this text among the loaded ones.
    id: Uuid,
    kind: Kind,
    pub source: String,
    /// The calls that it defines. The others are not made.
    pub calls: Vec<CallName>,
}

impl Script {
    pub fn new(kind: Kind, source: String, calls: Vec<CallName>) -> Arc<Self> {
        Arc::new(Self { id: Uuid::new_v4(), kind, source, calls })
    }
}

pub struct Scripts {
    pool: Pool<Loaded>,
    timeout: Duration,
}

impl Scripts {
    pub fn new(timeout: Duration) -> Self {
        Self { pool: Pool::new("script", timeout), timeout }
    }

    /// Runs the top level of a script, and returns the calls that it defines.
    pub async fn inspect(&self, kind: Kind, source: String) -> Result<Vec<CallName>, Failure> {
        let limits = self.limits(kind);
        let job = move |_: &mut Loaded| {
            let sandbox = load(&source, kind.calls(), limits)?;
            Ok(kind.calls().iter().copied().filter(|call| sandbox.defines(call.as_str())).collect())
        };
        self.pool.run(NO_TENANT, job).await?
    }

    /// Returns the result as JSON text.
    pub async fn call<Context: Serialize + Send + 'static>(
        &self,
        script: &Arc<Script>,
        tenant: TenantId,
        call: Call<Context>,
    ) -> Result<String, Failure> {
        let (script, limits) = (script.clone(), self.limits(script.kind));
        let job = move |loaded: &mut Loaded| {
            let input = serde_json::to_string(&call).map_err(|error| Failure::new(error.to_string()))?;
            let key = (tenant, script.id);
            let sandbox = match loaded.take(key) {
                Some(sandbox) => sandbox,
                None => load(&script.source, &script.calls, limits)?,
            };
            // After a failure the sandbox is dropped: its state may be half changed.
            let result = sandbox.call(call.call.as_str(), &input)?;
            loaded.keep(key, sandbox);
            Ok(if result == UNDEFINED { "null".into() } else { result })
        };
        self.pool.run(tenant, job).await?
    }

    fn limits(&self, kind: Kind) -> Limits {
        // A catalog of 100,000 entries must fit.
        let memory_bytes = if kind == Kind::Catalog { 64 << 20 } else { MEMORY_BYTES };
        Limits { time: self.timeout, memory_bytes }
    }
}

fn load(source: &str, calls: &[CallName], limits: Limits) -> Result<Sandbox, Failure> {
    Sandbox::load(source, calls.iter().map(|call| call.as_str()), limits)
}

type SandboxKey = (TenantId, Uuid);

/// One thread's sandboxes. The one unused for longest goes first.
#[derive(Default)]
struct Loaded {
    sandboxes: HashMap<SandboxKey, (Sandbox, u64)>,
    bytes: usize,
    uses: u64,
}

impl Loaded {
    fn take(&mut self, key: SandboxKey) -> Option<Sandbox> {
        let (sandbox, _) = self.sandboxes.remove(&key)?;
        self.bytes -= sandbox.used_bytes();
        sandbox.restart_clock();
        Some(sandbox)
    }

    fn keep(&mut self, key: SandboxKey, sandbox: Sandbox) {
        if sandbox.has_work_left() || sandbox.used_bytes() > CACHE_BYTES {
            return;
        }
        self.uses += 1;
        self.bytes += sandbox.used_bytes();
        self.sandboxes.insert(key, (sandbox, self.uses));
        while self.bytes > CACHE_BYTES
            && let Some((&oldest, _)) = self.sandboxes.iter().min_by_key(|(_, (_, last_use))| *last_use)
        {
            self.take(oldest);
        }
    }
}
