//! A webhook receiver on loopback that answers as a test tells it, and remembers what it got.

use std::{
    net::SocketAddr,
    sync::Arc,
    time::{Duration, Instant},
};

use axum::{
    Router,
    extract::{DefaultBodyLimit, State},
    http::{HeaderMap, StatusCode, Uri},
    response::{IntoResponse, Response},
};
use bytes::Bytes;
use parking_lot::Mutex;
use serde_json::Value;
use tokio::sync::watch;
use tokio_util::task::AbortOnDropHandle;

use super::eventually;

#[derive(Clone, Debug)]
pub struct Push {
    pub at: Instant,
    /// With the query.
    pub path: String,
    pub headers: HeaderMap,
    pub body: Bytes,
}

impl Push {
    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).unwrap_or_else(|| panic!("no {name} in {self:?}")).to_str().unwrap()
    }

    pub fn id(&self) -> &str {
        self.header("webhook-id")
    }

    pub fn attempt(&self) -> u32 {
        self.header("pushcart-attempt").parse().unwrap()
    }

    pub fn text(&self) -> &str {
        std::str::from_utf8(&self.body).unwrap()
    }

    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.body).unwrap()
    }

    /// Whether the official library accepts the signature.
    pub fn is_signed_with(&self, secret: &str) -> bool {
        standardwebhooks::Webhook::new(secret).unwrap().verify(&self.body, &self.headers).is_ok()
    }
}

#[derive(Clone, Default)]
pub struct Reply {
    status: u16,
    headers: HeaderMap,
    body: Bytes,
    delay: Duration,
    held: bool,
}

impl Reply {
    pub fn status(status: u16) -> Self {
        Self { status, ..Self::default() }
    }

    /// Answers 200, but only once [`Receiver::release`] is called.
    pub fn hang() -> Self {
        Self::status(200).held()
    }

    pub fn held(self) -> Self {
        Self { held: true, ..self }
    }

    pub fn header(mut self, name: &'static str, value: &str) -> Self {
        self.headers.append(name, value.parse().unwrap());
        self
    }

    pub fn body(self, body: impl Into<Bytes>) -> Self {
        Self { body: body.into(), ..self }
    }

    pub fn after(self, delay: Duration) -> Self {
        Self { delay, ..self }
    }
}

type Script = Box<dyn FnMut(&Push) -> Reply + Send>;

struct Shared {
    script: Mutex<Script>,
    pushes: Mutex<Vec<Push>>,
    released: watch::Sender<bool>,
}

pub struct Receiver {
    pub address: SocketAddr,
    shared: Arc<Shared>,
    _task: AbortOnDropHandle<std::io::Result<()>>,
}

impl Receiver {
    pub async fn ok() -> Self {
        Self::answering(&[200]).await
    }

    /// Answers these statuses in turn, and the last one from then on.
    pub async fn answering(statuses: &[u16]) -> Self {
        let (statuses, last) = (statuses.to_vec(), *statuses.last().unwrap());
        let mut statuses = statuses.into_iter().chain(std::iter::repeat(last));
        Self::scripted(move |_| Reply::status(statuses.next().unwrap())).await
    }

    pub async fn scripted(script: impl FnMut(&Push) -> Reply + Send + 'static) -> Self {
        Self::on("127.0.0.1:0", script).await
    }

    pub async fn on(address: &str, script: impl FnMut(&Push) -> Reply + Send + 'static) -> Self {
        let listener = tokio::net::TcpListener::bind(address).await.unwrap();
        let released = watch::Sender::new(false);
        let shared = Arc::new(Shared { script: Mutex::new(Box::new(script)), pushes: Mutex::default(), released });
        let router = Router::new().fallback(receive).layer(DefaultBodyLimit::disable()).with_state(shared.clone());
        let address = listener.local_addr().unwrap();
        let task = tokio::spawn(axum::serve(listener, router).into_future());
        Self { address, shared, _task: AbortOnDropHandle::new(task) }
    }

    pub fn url(&self) -> String {
        format!("http://{}/hook", self.address)
    }

    pub fn rescript(&self, script: impl FnMut(&Push) -> Reply + Send + 'static) {
        *self.shared.script.lock() = Box::new(script);
    }

    /// Lets held replies go, now and from now on.
    pub fn release(&self) {
        self.shared.released.send_replace(true);
    }

    pub fn pushes(&self) -> Vec<Push> {
        self.shared.pushes.lock().clone()
    }

    pub fn count(&self) -> usize {
        self.shared.pushes.lock().len()
    }

    /// Waits for at least `count` pushes, and gives all of them.
    pub async fn wait_for(&self, count: usize) -> Vec<Push> {
        eventually(&format!("{count} pushes have come"), async || (self.count() >= count).then(|| self.pushes())).await
    }
}

async fn receive(State(shared): State<Arc<Shared>>, uri: Uri, headers: HeaderMap, body: Bytes) -> Response {
    let push = Push { at: Instant::now(), path: uri.to_string(), headers, body };
    let reply = (shared.script.lock())(&push);
    shared.pushes.lock().push(push);
    if reply.held {
        shared.released.subscribe().wait_for(|released| *released).await.unwrap();
    }
    if !reply.delay.is_zero() {
        tokio::time::sleep(reply.delay).await;
    }
    (StatusCode::from_u16(reply.status).unwrap(), reply.headers, reply.body).into_response()
}
