//! A tenant that publishes ten events a second. A slow answer delays no later request.

use std::{
    cell::RefCell,
    pin::pin,
    time::{Duration, Instant},
};

use anyhow::Result;
use futures_util::{StreamExt, stream::FuturesUnordered};

use crate::{
    load::{Load, percentile},
    receiver::Receiver,
    request::USUAL_BYTES,
    server::{Server, publishers},
    statuses::Statuses,
    wire::Wire,
    workloads::shape::{SINGLE, Shape},
};

const PER_SECOND: u32 = 10;
const WARM_UP: Duration = Duration::from_millis(500);
/// After its last answer. An event that is still missing then counts with the time that it has waited.
const LONGEST_WAIT: Duration = Duration::from_secs(30);
const POLL: Duration = Duration::from_millis(10);

#[derive(Clone, Copy)]
pub struct Habits {
    pub payload_bytes: usize,
    /// All of its events have one ordering key.
    pub is_ordered: bool,
    /// It lists its deliveries as often as it publishes.
    pub reads: bool,
}

impl Default for Habits {
    fn default() -> Self {
        Self { payload_bytes: USUAL_BYTES, is_ordered: false, reads: false }
    }
}

#[derive(Default)]
pub struct Seen {
    pub publishes: Statuses,
    pub reads: Statuses,
    pub missing: usize,
    pub repeated: usize,
    /// From publish to arrival, in milliseconds. Infinite if no event was accepted.
    pub p50: f64,
    pub p99: f64,
}

pub struct Bystander {
    load: Load,
    read: Option<String>,
    idle: RefCell<Vec<Wire>>,
    _receiver: Receiver,
}

impl Bystander {
    pub async fn join(server: &Server, habits: Habits) -> Result<Self> {
        let Habits { payload_bytes, is_ordered, reads } = habits;
        let shape = Shape { connections: 1, payload_bytes, ordering_keys: is_ordered.then_some(1), ..SINGLE };
        let receiver = shape.receiver()?;
        let tenants = server.tenants("bystander", 1, &receiver.endpoints).await;
        let load = shape.load(server.address, &publishers(&tenants), &receiver);
        load.latencies(PER_SECOND, WARM_UP).await?;
        let read = reads.then(|| tenants[0].at("deliveries?limit=10").head("GET", 0));
        Ok(Self { load, read, idle: RefCell::default(), _receiver: receiver })
    }

    pub async fn during<T>(&self, work: impl Future<Output = T>) -> (T, Seen) {
        let (seen, tally) = (Seen::default(), &self.load.tally);
        let (mut work, mut beat) = (pin!(work), tokio::time::interval(Duration::from_secs(1) / PER_SECOND));
        let mut busy = FuturesUnordered::new();
        let output = loop {
            tokio::select! {
                output = &mut work => break output,
                _ = beat.tick() => busy.push(self.publish_and_read(&seen)),
                Some(()) = busy.next() => {}
            }
        };
        busy.collect::<()>().await;

        let answered = Instant::now();
        while !tally.waits().is_empty() && answered.elapsed() < LONGEST_WAIT {
            tokio::time::sleep(POLL).await;
        }
        let waits = tally.waits();
        let (missing, mut times) = (waits.len(), [waits, tally.take_latencies()].concat());
        let [p50, p99] =
            [50, 99].map(|rank| if times.is_empty() { f64::INFINITY } else { percentile(&mut times, rank) });
        (output, Seen { missing, repeated: tally.repeated(), p50, p99, ..seen })
    }

    async fn publish_and_read(&self, seen: &Seen) {
        let publish = async {
            let (numbers, mut request) = (self.load.tally.reserve(1), Vec::new());
            self.load.requests[0].write(numbers.clone(), &mut request);
            self.load.tally.time(numbers.start);
            if self.exchange(&seen.publishes, &request).await == Some(202) {
                self.load.tally.accept(numbers);
            }
        };
        let read = async {
            if let Some(request) = &self.read {
                self.exchange(&seen.reads, request.as_bytes()).await;
            }
        };
        tokio::join!(publish, read);
    }

    async fn exchange(&self, statuses: &Statuses, request: &[u8]) -> Option<u16> {
        let mut wire = self.idle.borrow_mut().pop();
        let status = statuses.exchange(self.load.address, &mut wire, request).await;
        // First in, first out, so that none sits idle until the server closes it.
        self.idle.borrow_mut().splice(..0, wire);
        status
    }
}
