//! Nodes on a cluster of their own, each behind a link that can be broken.

use std::time::Duration;

use crate::support::{Database, Link, Node, Postgres, free_port};

const NODES: usize = 3;
/// Short, so that leases are.
pub const DELIVERY_TIMEOUT: Duration = Duration::from_secs(2);

pub struct Member {
    pub node: Node,
    pub link: Link,
}

pub struct Fleet {
    pub members: Vec<Member>,
    /// Direct, by no link.
    pub database: Database,
    pub postgres: Postgres,
}

impl Fleet {
    pub async fn start() -> Self {
        let postgres = Postgres::start();
        let database = postgres.database().await;
        let start = async || {
            let link = Link::to(postgres.port).await;
            // A fixed port, so that publishers find a restarted node again.
            let (port, timeout) = (free_port(), DELIVERY_TIMEOUT.as_secs());
            let settings = format!("listen = '127.0.0.1:{port}'\ndelivery.timeout = '{timeout}s'");
            let node = Node::builder().database(&database.by_port(link.port)).settings(&settings).start().await;
            Member { node, link }
        };
        let members = futures_util::future::join_all((0..NODES).map(|_| start())).await;
        Self { members, database, postgres }
    }

    pub async fn all_become_ready(&self) {
        for member in &self.members {
            member.node.wait_until_ready(true).await;
        }
    }
}
