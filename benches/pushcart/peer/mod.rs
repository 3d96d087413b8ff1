//! Another webhook server, given its work through its own API. Pushcart can stand in for Svix.

mod convoy;
mod outpost;
mod svix;

use std::net::SocketAddr;

use serde_json::{Value, json};

use crate::{
    options::{Options, PeerKind},
    request::{Publisher, Request},
    server::Server,
    support::Client,
    usage::Processes,
};

pub struct Peer {
    pub kind: PeerKind,
    pub address: SocketAddr,
    pub processes: Processes,
    token: String,
    client: Client,
    /// The paths to delete afterwards.
    created: Vec<String>,
}

/// A new tenant of a peer.
struct Tenant {
    publish_path: String,
    publish_body: Value,
    /// The paths whose deletion removes it.
    created: Vec<String>,
}

impl Peer {
    pub fn of(options: &Options) -> Option<Self> {
        let (address, token) = (options.peer?, options.peer_token.clone()?);
        Some(Self::new(options.peer_kind, address, token, Processes { server: options.peer_pid, postgres: None }))
    }

    /// With a new server key as the organization's token.
    pub async fn pushcart(server: &Server) -> Self {
        let key = server.admin.post("keys", json!({"name": "benchmark", "scope": "admin"})).await.expect(201);
        let token = key["token"].as_str().expect("a key's token").to_owned();
        Self::new(PeerKind::Svix, server.address, token, server.processes)
    }

    fn new(kind: PeerKind, address: SocketAddr, token: String, processes: Processes) -> Self {
        let client = Client::new(&format!("http://{address}")).bearer(&token);
        Self { kind, address, processes, token, client, created: Vec::new() }
    }

    /// Creates tenants with these endpoints, and gives for each the request that publishes `event`.
    pub async fn tenants(&mut self, count: usize, endpoints: &[Value], event: &Value) -> Vec<Request> {
        let mut requests = Vec::new();
        for _ in 0..count {
            let tenant = match self.kind {
                PeerKind::Svix => svix::tenant(&self.client, endpoints, event).await,
                PeerKind::Outpost => outpost::tenant(&self.client, endpoints, event).await,
                PeerKind::Convoy => convoy::tenant(&self.client, endpoints, event).await,
            };
            let publisher = Publisher { path: tenant.publish_path, authorization: format!("Bearer {}", self.token) };
            requests.push(publisher.request(&tenant.publish_body));
            self.created.extend(tenant.created);
        }
        requests
    }

    pub async fn remove_tenants(self) {
        let status = if self.kind == PeerKind::Svix { 204 } else { 200 };
        for path in &self.created {
            self.client.delete(path).await.expect(status);
        }
    }
}
