//! Batches, transforms and a broker, against arrays to plain endpoints.

use std::process::Command;

use anyhow::{Result, ensure};
use async_nats::jetstream;
use futures_util::StreamExt;
use serde_json::json;
use tokio_util::task::AbortOnDropHandle;

use super::shape::{ARRAYS, TENANTS, record_throughput};
use super::throughput::ARRAYS_RATE;
use crate::Bench;
use crate::report::{Figure, Target};
use crate::request::stamps;
use crate::server::Server;
use crate::support::process::{Process, program};
use crate::support::{free_port, until};

const MANY_TENANTS: usize = 500;

pub async fn batches(bench: &Bench) -> Result<()> {
    let figure = Figure::rate("batches of 100", Target::AtLeastTimes(2.5, ARRAYS_RATE));
    for _ in 0..bench.options.runs {
        let (server, mut receiver) = (Server::start(bench).await?, ARRAYS.receiver()?);
        receiver.endpoints =
            vec![json!({"url": receiver.batches_url(), "batch": {"maxEvents": 100, "maxWait": "100ms"}})];
        record_throughput(bench, &figure, &ARRAYS.load_on(&server, &receiver).await, server.processes).await?;
    }
    Ok(())
}

pub async fn transforms(bench: &Bench) -> Result<()> {
    for tenants in [TENANTS, bench.options.scaled(MANY_TENANTS)] {
        let figure = Figure::rate(format!("transform, {tenants} tenants"), Target::AtLeastTimes(0.5, ARRAYS_RATE));
        for _ in 0..bench.options.runs {
            let (server, receiver) = (Server::start(bench).await?, ARRAYS.receiver()?);
            let mut publishers = Vec::new();
            // No two have the same script.
            for number in 0..tenants {
                let mut endpoint = receiver.endpoints[0].clone();
                endpoint["transform"] = format!(
                    "function transform({{ eventType, payload }}) {{
                        return {{ body: {{ text: `${{eventType}} ${{payload.id}}: ${{payload.amount}}`, shop: {number} }} }};
                    }}"
                )
                .into();
                publishers.push(server.tenants(&format!("shop{number}"), 1, &[endpoint]).await[0].publisher());
            }
            let load = ARRAYS.load(server.address, &publishers, &receiver);
            record_throughput(bench, &figure, &load, server.processes).await?;
        }
    }
    Ok(())
}

/// Without TLS, as the plain receivers are. A subscriber counts the arrivals, and the stream must then hold them all.
pub async fn nats(bench: &Bench) -> Result<()> {
    let figure = Figure::rate("to NATS", Target::AtLeastTimes(1.0, ARRAYS_RATE));
    for _ in 0..bench.options.runs {
        let (folder, port) = (tempfile::tempdir_in(&bench.options.folder)?, free_port());
        let mut command = Command::new(program("nats-server", &["/usr/sbin"]));
        command.args(["--jetstream", "--store_dir=.", "--addr=127.0.0.1", &format!("--port={port}")]);
        let _broker = Process::start(&command, folder.path(), port).await;
        let client = async_nats::connect(format!("127.0.0.1:{port}")).await?;
        let config = jetstream::stream::Config { name: "events".into(), ..Default::default() };
        let mut stream = jetstream::new(client.clone()).create_stream(config).await?;

        let (server, mut receiver) = (Server::start(bench).await?, ARRAYS.receiver()?);
        receiver.endpoints = vec![json!({"url": format!("nats://127.0.0.1:{port}/events")})];
        let (messages, tally) = (client.subscribe("events").await?, receiver.tally.clone());
        let _counter = AbortOnDropHandle::new(tokio::spawn(messages.for_each(move |message| {
            stamps(&message.payload).take(1).for_each(|number| tally.arrive(number, 0));
            async {}
        })));
        record_throughput(bench, &figure, &ARRAYS.load_on(&server, &receiver).await, server.processes).await?;
        until("every attempt is recorded", async || server.pending().await == 0).await;
        let stored = stream.info().await?.state.messages;
        ensure!(stored == receiver.tally.accepted() as u64, "the stream holds {stored} messages");
    }
    Ok(())
}
