//! The kinds of traffic that the workloads are made from.

use std::net::SocketAddr;

use anyhow::Result;
use serde_json::Value;

use crate::{
    Bench,
    load::{Extent, Load},
    peer::Peer,
    receiver::{Manner, Receiver},
    report::Figure,
    request::{self, Publisher, USUAL_BYTES},
    server::{Server, publishers},
    usage::Processes,
};

pub const TENANTS: usize = 10;
/// As a part of a run's length.
pub const WARM_UP: f64 = 0.2;
/// A peer may deliver a few hundred a second, and would take minutes to drain the usual lead.
const PEERS_LEAD: usize = 5000;

#[derive(Clone, Copy)]
pub struct Shape {
    pub events_per_request: usize,
    pub connections: usize,
    pub endpoints: usize,
    pub payload_bytes: usize,
    pub manner: Manner,
    /// For each tenant. With some, its endpoints are ordered.
    pub ordering_keys: Option<usize>,
    /// See [`Load::lead`].
    pub lead: usize,
}

pub const SINGLE: Shape = Shape {
    events_per_request: 1,
    connections: 64,
    endpoints: 1,
    payload_bytes: USUAL_BYTES,
    manner: Manner::Prompt,
    ordering_keys: None,
    lead: 20_000,
};
pub const FANOUT: Shape = Shape { endpoints: 10, ..SINGLE };
pub const ARRAYS: Shape = Shape { events_per_request: 100, connections: 8, ..SINGLE };

impl Shape {
    pub fn receiver(self) -> Result<Receiver> {
        let mut receiver = Receiver::start(self.endpoints, self.manner)?;
        if self.ordering_keys.is_some() {
            receiver.endpoints.iter_mut().for_each(|endpoint| endpoint["ordered"] = true.into());
        }
        Ok(receiver)
    }

    pub fn load(self, address: SocketAddr, publishers: &[Publisher], receiver: &Receiver) -> Load {
        let bodies: Vec<_> = (0..self.ordering_keys.unwrap_or(1)).map(|key| self.body(key)).collect();
        let requests =
            bodies.iter().flat_map(|body| publishers.iter().map(|publisher| publisher.request(body))).collect();
        Load { address, requests, connections: self.connections, lead: self.lead, tally: receiver.tally.clone() }
    }

    /// With the usual tenants, new on this server.
    pub async fn load_on(self, server: &Server, receiver: &Receiver) -> Load {
        let tenants = server.tenants("tenant", TENANTS, &receiver.endpoints).await;
        self.load(server.address, &publishers(&tenants), receiver)
    }

    /// The same on a peer, which takes single events without ordering keys.
    pub async fn load_on_peer(self, peer: &mut Peer, receiver: &Receiver) -> Load {
        let requests = peer.tenants(TENANTS, &receiver.endpoints, &request::event(self.payload_bytes)).await;
        Load { requests, lead: self.lead.min(PEERS_LEAD), ..self.load(peer.address, &[], receiver) }
    }

    fn body(self, key: usize) -> Value {
        let mut event = request::event(self.payload_bytes);
        if self.ordering_keys.is_some() {
            event["orderingKey"] = format!("account-{key}").into();
        }
        if self.events_per_request == 1 { event } else { vec![event; self.events_per_request].into() }
    }
}

pub async fn warm_up(bench: &Bench, load: &Load) -> Result<()> {
    load.throughput(Extent::Time(bench.options.length().mul_f64(WARM_UP))).await.map(drop)
}

/// One run, after a warm-up.
pub async fn record_throughput(bench: &Bench, figure: &Figure, load: &Load, processes: Processes) -> Result<()> {
    warm_up(bench, load).await?;
    let (rate, usage) = processes.watch(load.throughput(Extent::Time(bench.options.length()))).await?;
    bench.report.record(figure, rate, Some(usage));
    Ok(())
}
