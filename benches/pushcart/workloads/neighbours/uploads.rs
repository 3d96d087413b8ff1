//! A neighbour that sends nearly all of three large requests, and then a byte a second.

use std::{io, net::SocketAddr, time::Duration};

use anyhow::Result;
use futures_util::future::join_all;
use tokio::{io::AsyncWriteExt, net::TcpStream};

use super::Scene;
use crate::{report::Target, statuses::Statuses, wire::Wire};

const UPLOADS: usize = 3;
/// The limit for a request.
const PROMISED_BYTES: usize = 16 << 20;
const WITHHELD_BYTES: usize = 1024;
const PAUSE: Duration = Duration::from_secs(1);

pub async fn hold(scene: &Scene<'_>) -> Result<()> {
    let tenants = scene.server.tenants("abuser", 1, &[]).await;
    let most = tenants[0].publisher().head("POST", PROMISED_BYTES) + &" ".repeat(PROMISED_BYTES - WITHHELD_BYTES);
    let statuses = Statuses::default();
    let again_and_again = async |_| {
        loop {
            statuses.count(upload(scene.server.address, most.as_bytes()).await);
            tokio::time::sleep(PAUSE).await;
        }
    };
    let abuse = async {
        tokio::select! {
            () = tokio::time::sleep(scene.length) => {}
            _ = join_all((0..UPLOADS).map(&again_and_again)) => unreachable!("uploads start again for ever"),
        }
    };
    scene.watch(abuse).await?;
    scene.record_others("neighbour's uploads", &statuses, 202, Target::None);
    Ok(())
}

/// Ends when the server answers or hangs up.
async fn upload(address: SocketAddr, most: &[u8]) -> Option<u16> {
    let (answers, mut requests) = TcpStream::connect(address).await.ok()?.into_split();
    let mut answers = Wire::new(tokio::io::join(answers, tokio::io::sink()));
    let trickle = async {
        requests.write_all(most).await?;
        for _ in 0..WITHHELD_BYTES {
            tokio::time::sleep(PAUSE).await;
            requests.write_all(b" ").await?;
        }
        io::Result::Ok(())
    };
    tokio::select! {
        answer = answers.receive() => answer.ok()?.subject.parse().ok(),
        // A failed write leaves the answer to be read.
        Ok(()) = trickle => None,
    }
}
