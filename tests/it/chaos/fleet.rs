//! Nodes on a cluster of their own, each behind a link that can be broken.

use std::time::Duration;

use serde_json::json;

use crate::{
    sources::servers::{Bus, Outbox},
    support::{Database, Link, Node, Postgres, free_port},
};

const NODES: usize = 3;
/// Short, so that leases are.
pub const DELIVERY_TIMEOUT: Duration = Duration::from_secs(2);

const DISTANT_ROUND_TRIP: Duration = Duration::from_millis(5);
const SCRIPT: &str = "const priorCall = ({context}) => ({payload: {...context.payload, marked: true}})";

#[derive(Clone, Copy, PartialEq)]
pub enum Conditions {
    Simple,
    /// A control plugin marks each delivery, bodies have 20 KB, some events come by an outbox, and the database is 5 ms away.
    Demanding,
}

pub struct Member {
    pub node: Node,
    pub link: Link,
}

pub struct Fleet {
    pub members: Vec<Member>,
    /// Direct, by no link.
    pub database: Database,
    pub postgres: Postgres,
    pub conditions: Conditions,
    /// In another cluster, so it takes events during every fault.
    pub outbox: Option<Outbox>,
}

impl Fleet {
    pub async fn start(conditions: Conditions) -> Self {
        let postgres = Postgres::start();
        let database = postgres.database().await;
        let (mut recipe, mut round_trip, mut outbox) = (Node::builder(), Duration::ZERO, None);
        if conditions == Conditions::Demanding {
            let source = outbox.insert(Outbox::create().await).source();
            recipe = recipe.settings(&format!("plugins.control = ['mark']\n[[sources]]\nname = 'outbox'\n{source}"));
            round_trip = DISTANT_ROUND_TRIP;
        }
        let start = async || {
            let link = Link::with_round_trip(postgres.port, round_trip).await;
            // A fixed port, so that publishers find a restarted node again.
            let (port, timeout) = (free_port(), DELIVERY_TIMEOUT.as_secs());
            let settings = format!("listen = '127.0.0.1:{port}'\ndelivery.timeout = '{timeout}s'");
            let node = recipe.clone().database(&database.by_port(link.port)).settings(&settings).start().await;
            Member { node, link }
        };
        let members = futures_util::future::join_all((0..NODES).map(|_| start())).await;
        if conditions == Conditions::Demanding {
            members[0].node.admin.put("plugins/mark", json!({"kind": "control", "script": SCRIPT})).await.expect(200);
        }
        Self { members, database, postgres, conditions, outbox }
    }

    pub async fn all_become_ready(&self) {
        for member in &self.members {
            member.node.wait_until_ready(true).await;
        }
    }
}
