//! Publishing: as fast as the server takes it, or at a steady pace.

use std::{
    cell::Cell,
    net::SocketAddr,
    ops::Range,
    sync::Arc,
    time::{Duration, Instant},
};

use anyhow::{Context, Result, bail, ensure};
use futures_util::{StreamExt, future::try_join_all, stream::FuturesUnordered};

use crate::{request::Request, statuses::Statuses, support::PATIENCE, tally::Tally, wire::Wire};

const PAUSE: Duration = Duration::from_millis(5);

pub struct Load {
    pub address: SocketAddr,
    /// Sent in turn.
    pub requests: Vec<Request>,
    pub connections: usize,
    /// Publishing pauses while this many deliveries have yet to arrive, which bounds the length of a run.
    pub lead: usize,
    pub tally: Arc<Tally>,
}

#[derive(Clone, Copy)]
pub enum Extent {
    Time(Duration),
    Events(usize),
}

impl Load {
    /// Deliveries a second, from the first request to the last arrival.
    pub async fn throughput(&self, extent: Extent) -> Result<f64> {
        let (began, before) = (Instant::now(), self.tally.arrived());
        self.flood(extent).await?;
        let ended = self.tally.complete().await?;
        let arrived = self.tally.arrived() - before;
        ensure!(arrived > 0, "the server accepted nothing");
        Ok(arrived as f64 / (ended - began).as_secs_f64())
    }

    /// Each connection sends its next request when the last is answered.
    pub async fn flood(&self, extent: Extent) -> Result<()> {
        let (began, turn, events, refused) = (Instant::now(), Cell::new(0), Cell::new(0), Cell::new(0));
        let goes_on = || match extent {
            Extent::Time(length) => began.elapsed() < length,
            Extent::Events(count) => events.get() < count,
        };
        let connection = async || {
            let (mut wire, mut buffer) = (Wire::connect(self.address).await?, Vec::new());
            let mut last_accepted = Instant::now();
            while goes_on() {
                ensure!(last_accepted.elapsed() < PATIENCE, "stalled, with {} to arrive", self.tally.outstanding());
                if self.tally.outstanding() >= self.lead {
                    tokio::time::sleep(PAUSE).await;
                    continue;
                }
                let request = &self.requests[turn.replace(turn.get() + 1) % self.requests.len()];
                let numbers = self.tally.reserve(request.events());
                events.update(|events| events + request.events());
                if self.publish(&mut wire, request, numbers, &mut buffer).await? {
                    last_accepted = Instant::now();
                } else {
                    events.update(|events| events - request.events());
                    refused.update(|refused| refused + 1);
                    tokio::time::sleep(PAUSE).await;
                    wire = Wire::connect(self.address).await?;
                }
            }
            Ok(())
        };
        // Not `try_join_all`, which polls every connection on each wake when they are few.
        let mut connections: FuturesUnordered<_> = (0..self.connections).map(|_| connection()).collect();
        while connections.next().await.transpose()?.is_some() {}
        if refused.get() > 0 {
            eprintln!("  {} requests were refused as overload", refused.get());
        }
        Ok(())
    }

    /// Publishes whatever the answers are, for as long as `work` takes. A connection starts a request every `pace` at most.
    pub async fn during<T>(&self, pace: Duration, work: impl Future<Output = T>) -> (T, Statuses) {
        let (statuses, turn) = (Statuses::default(), Cell::new(0));
        let connection = async || {
            let (mut wire, mut buffer) = (None, Vec::new());
            loop {
                let next = tokio::time::sleep(pace.max(PAUSE));
                if self.tally.outstanding() < self.lead {
                    let request = &self.requests[turn.replace(turn.get() + 1) % self.requests.len()];
                    let numbers = self.tally.reserve(request.events());
                    request.write(numbers.clone(), &mut buffer);
                    if statuses.exchange(self.address, &mut wire, &buffer).await == Some(202) {
                        self.tally.accept(numbers);
                    }
                }
                next.await;
            }
        };
        let mut connections: FuturesUnordered<_> = (0..self.connections).map(|_| connection()).collect();
        let output = tokio::select! {
            output = work => output,
            _ = connections.next() => unreachable!("connections publish for ever"),
        };
        drop(connections);
        (output, statuses)
    }

    /// Times single events from publish to arrival. A slow answer delays no later event, which takes another connection.
    pub async fn latencies(&self, per_second: u32, length: Duration) -> Result<Vec<Duration>> {
        let mut idle = try_join_all((0..self.connections).map(|_| Wire::connect(self.address))).await?;
        let mut beat = tokio::time::interval(Duration::from_secs(1) / per_second);
        let count = (length.as_secs_f64() * f64::from(per_second)).ceil() as usize;
        let (mut requests, mut busy) = (self.requests.iter().cycle().take(count), FuturesUnordered::new());
        let send = async |wire: Option<Wire>, request| {
            let numbers = self.tally.reserve(1);
            self.tally.time(numbers.start);
            let mut wire = match wire {
                Some(wire) => wire,
                None => Wire::connect(self.address).await?,
            };
            ensure!(self.publish(&mut wire, request, numbers, &mut Vec::new()).await?, "refused as overload");
            Ok(wire)
        };
        loop {
            tokio::select! {
                // First in, first out, so that none sits idle until the server closes it.
                Some(wire) = busy.next() => idle.insert(0, wire?),
                _ = beat.tick() => match requests.next() {
                    Some(request) => busy.push(send(idle.pop(), request)),
                    None if busy.is_empty() => break,
                    None => {}
                },
            }
        }
        self.tally.complete().await?;
        Ok(self.tally.take_latencies())
    }

    /// False if the server is overloaded.
    async fn publish(
        &self,
        wire: &mut Wire,
        request: &Request,
        numbers: Range<usize>,
        buffer: &mut Vec<u8>,
    ) -> Result<bool> {
        request.write(numbers.clone(), buffer);
        let answer = tokio::time::timeout(PATIENCE, wire.exchange(buffer)).await?.context("publishing failed")?;
        match answer.subject {
            // Convoy answers 201.
            "201" | "202" => self.tally.accept(numbers),
            "429" | "503" => return Ok(false),
            status => bail!("publishing got {status}: {}", String::from_utf8_lossy(answer.body)),
        }
        Ok(true)
    }
}

/// In milliseconds, by nearest rank.
pub fn percentile(times: &mut [Duration], percent: usize) -> f64 {
    times.sort_unstable();
    times[(times.len() * percent).div_ceil(100) - 1].as_secs_f64() * 1000.0
}
