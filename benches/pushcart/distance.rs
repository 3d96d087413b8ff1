//! A way to the cluster with the round trip of a database in another zone.

use std::time::{Duration, Instant};

use anyhow::Result;
use sqlx::Connection;
use tokio::sync::oneshot;

use crate::{
    Bench,
    load::percentile,
    support::{Database, Link},
};

pub const ROUND_TRIP: Duration = Duration::from_millis(5);
const PINGS: usize = 50;

/// The link has a thread of its own, or the load and the receiver would add to the delay.
pub struct Distance {
    port: u16,
    /// The thread ends when this is dropped.
    _alive: oneshot::Sender<()>,
}

impl Distance {
    pub async fn start(bench: &Bench) -> Result<Self> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let ((alive, dropped), (tell_port, port)) = (oneshot::channel(), oneshot::channel());
        let cluster = bench.cluster.port;
        std::thread::spawn(move || {
            runtime.block_on(async {
                let link = Link::with_round_trip(cluster, ROUND_TRIP).await;
                if tell_port.send(link.port).is_ok() {
                    dropped.await.ok();
                }
            });
        });
        Ok(Self { port: port.await?, _alive: alive })
    }

    pub fn port(&self) -> u16 {
        self.port
    }

    /// The median of some pings, in milliseconds.
    pub async fn measure(&self, database: &Database) -> Result<f64> {
        let (mut conn, mut times) = (database.by_port(self.port).connect().await, Vec::new());
        for _ in 0..PINGS {
            let began = Instant::now();
            conn.ping().await?;
            times.push(began.elapsed());
        }
        Ok(percentile(&mut times, 50))
    }
}
