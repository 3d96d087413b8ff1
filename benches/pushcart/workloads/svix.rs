//! `single` through Svix's API. Pushcart and Svix get the same requests.

use anyhow::Result;

use super::shape::{SINGLE, record_throughput};
use crate::{
    Bench,
    load::Load,
    options::PeerKind,
    peer::Peer,
    report::{BASELINE, Figure, Target},
    request::Request,
    server::Server,
};

const OWN_RATE: &str = "svix";
/// As [`Figure::of_peer`] names it.
const PEERS_RATE: &str = "svix (Svix)";
const TIMES_THE_PEER: f64 = 10.0;

pub async fn run(bench: &Bench) -> Result<()> {
    let untargeted = Figure::rate(OWN_RATE, Target::Beside(BASELINE));
    let svix = || Peer::of(&bench.options).filter(|peer| peer.kind == PeerKind::Svix);
    let own = match svix() {
        Some(_) => Figure::rate(OWN_RATE, Target::AtLeastTimes(TIMES_THE_PEER, PEERS_RATE)),
        None => untargeted.clone(),
    };
    for _ in 0..bench.options.runs {
        let server = Server::start(bench).await?;
        measure(bench, &own, &mut Peer::pushcart(&server).await).await?;
        drop(server);

        if let Some(mut peer) = svix() {
            // Or vacuuming what Pushcart left would take the peer's CPU.
            bench.cluster.empty_database("pushcart").await;
            measure(bench, &untargeted.of_peer(peer.kind), &mut peer).await?;
            peer.remove_tenants().await;
        }
    }
    Ok(())
}

async fn measure(bench: &Bench, figure: &Figure, server: &mut Peer) -> Result<()> {
    let receiver = SINGLE.receiver()?;
    // Both are fast enough for the usual lead.
    let mut load = Load { lead: SINGLE.lead, ..SINGLE.load_on_peer(server, &receiver).await };
    load.requests.iter_mut().for_each(Request::add_key);
    record_throughput(bench, figure, &load, server.processes).await
}
