//! A source drains a backlog that is all there before the server starts. The buses are the tests' own.

use std::time::Instant;

use anyhow::Result;

use super::{
    shape::{ARRAYS, TENANTS},
    throughput::ARRAYS_RATE,
};
use crate::{
    Bench,
    buses::{Bus, KillBill, Nats, Outbox, RabbitMq},
    report::{Figure, Target},
    request::{killbill_event, stamp},
    server::Server,
    support::Postgres,
};

const MESSAGES: usize = 60_000;
const MESSAGES_PER_SEND: usize = 2000;
const FROM_THE_BEGINNING: &str = "from = 'beginning'\n";

#[derive(Clone, Copy)]
pub enum Kind {
    KillBillPostgres,
    KillBillMariaDb,
    Outbox,
    Nats,
    RabbitMq,
    #[cfg(feature = "kafka")]
    Kafka,
}

pub async fn run(bench: &Bench, kind: Kind) -> Result<()> {
    for _ in 0..bench.options.runs {
        match kind {
            Kind::KillBillPostgres => {
                let bus = KillBill::on_postgres(Some(Postgres::start())).await;
                drain(bench, "killbill on PostgreSQL", bus, FROM_THE_BEGINNING).await?;
            }
            Kind::KillBillMariaDb => {
                drain(bench, "killbill on MariaDB", KillBill::on_mysql().await, FROM_THE_BEGINNING).await?;
            }
            Kind::Outbox => drain(bench, "outbox", Outbox::start().await, "").await?,
            Kind::Nats => drain(bench, "nats", Nats::start().await, "").await?,
            Kind::RabbitMq => drain(bench, "rabbitmq", RabbitMq::start().await, "").await?,
            #[cfg(feature = "kafka")]
            Kind::Kafka => drain(bench, "kafka", crate::buses::kafka_broker::ApacheKafka::start().await, "").await?,
        }
    }
    Ok(())
}

async fn drain(bench: &Bench, name: &str, mut bus: impl Bus, more_settings: &str) -> Result<()> {
    let (server, receiver) = (Server::start(bench).await?, ARRAYS.receiver()?);
    let tenants = server.tenants("tenant", TENANTS, &receiver.endpoints).await;
    let numbers = receiver.tally.reserve(bench.options.scaled(MESSAGES));
    let message = |number: usize| {
        let mut event = killbill_event("INVOICE_CREATION", number % 1000, &stamp(number));
        event["tenantId"] = tenants[number % TENANTS].id.as_str().into();
        event.to_string()
    };
    for messages in numbers.clone().map(message).collect::<Vec<_>>().chunks(MESSAGES_PER_SEND) {
        bus.send(messages).await;
    }
    receiver.tally.accept(numbers.clone());

    let server =
        server.restart_with(bench, &format!("[[sources]]\nname = 'bus'\n{}{more_settings}", bus.source())).await?;
    // The source runs from the server's start, so a few may have come already.
    let (began, early) = (Instant::now(), receiver.tally.arrived());
    let (ended, usage) = server.processes.watch(receiver.tally.complete()).await?;
    let figure = Figure::rate(format!("source, {name}"), Target::AtLeastTimes(0.7, ARRAYS_RATE));
    bench.report.record(&figure, (numbers.len() - early) as f64 / (ended - began).as_secs_f64(), Some(usage));
    Ok(())
}
