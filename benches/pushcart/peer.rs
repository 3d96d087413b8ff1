//! A server that is given its work through Svix's API: a running Svix, or Pushcart. Applications stand for tenants.

use std::net::SocketAddr;

use serde_json::{Value, json};

use crate::{options::Options, request::Publisher, server::Server, support::Client, usage::Processes};

pub struct Peer {
    pub address: SocketAddr,
    pub processes: Processes,
    token: String,
    client: Client,
    applications: Vec<String>,
}

impl Peer {
    pub fn of(options: &Options) -> Option<Self> {
        let (address, token) = (options.peer?, options.peer_token.clone()?);
        Some(Self::new(address, token, Processes { server: options.peer_pid, postgres: None }))
    }

    /// With a new server key as the organization's token.
    pub async fn pushcart(server: &Server) -> Self {
        let key = server.admin.post("keys", json!({"name": "benchmark", "scope": "admin"})).await.expect(201);
        Self::new(server.address, key["token"].as_str().expect("a key's token").to_owned(), server.processes)
    }

    fn new(address: SocketAddr, token: String, processes: Processes) -> Self {
        let client = Client::new(&format!("http://{address}")).bearer(&token);
        Self { address, processes, token, client, applications: Vec::new() }
    }

    pub async fn tenants(&mut self, count: usize, endpoints: &[Value]) -> Vec<Publisher> {
        let mut publishers = Vec::new();
        for _ in 0..count {
            let created = self.client.post("/api/v1/app", json!({"name": "benchmark"})).await.expect(201);
            let application = format!("/api/v1/app/{}", created["id"].as_str().expect("an application's id"));
            for endpoint in endpoints {
                self.client.post(&format!("{application}/endpoint"), json!({"url": endpoint["url"]})).await.expect(201);
            }
            // Pushcart does not send the payload back either.
            let path = format!("{application}/msg?with_content=false");
            publishers.push(Publisher { path, authorization: format!("Bearer {}", self.token) });
            self.applications.push(application);
        }
        publishers
    }

    pub async fn remove_tenants(self) {
        for application in &self.applications {
            self.client.delete(application).await.expect(204);
        }
    }
}
