//! What a modest tenant gets while others take all that they can. Each case runs once, on a new server.

mod bystander;
mod endpoints;
mod publishing;
mod uploads;

use std::time::Duration;

use anyhow::Result;

use self::bystander::{Bystander, Habits};
use crate::{
    Bench,
    distance::Distance,
    report::{Figure, Target},
    server::Server,
    statuses::Statuses,
    usage::Usage,
};

const MOST_P99_MS: f64 = 500.0;
const MOST_MEGABYTES: f64 = 256.0;
const LENGTHS: u32 = 2;
/// By default 20 s, which takes in the moment when the first hanging attempts time out.
const LENGTHS_BESIDE_HANGING: u32 = 4;

#[derive(Clone, Copy)]
pub enum Case {
    Arrays,
    Filters,
    Gone,
    Uploads,
    Drain,
    /// This many tenants.
    Hanging(usize),
    Endpoints,
}

pub async fn run(bench: &Bench, case: Case) -> Result<()> {
    let (usual, length) = (Habits::default(), bench.options.length() * LENGTHS);
    let scene = async |name: &str, habits, length| {
        anyhow::Ok(Scene {
            bench,
            server: Server::start(bench).await?,
            name: format!("neighbour-{name}"),
            habits,
            length,
        })
    };
    match case {
        Case::Arrays => publishing::arrays(&scene("arrays", usual, length).await?).await,
        Case::Filters => publishing::filters(&scene("filters", usual, length).await?).await,
        Case::Gone => endpoints::gone(&scene("gone", Habits { is_ordered: true, ..usual }, length).await?).await,
        Case::Uploads => {
            uploads::hold(&scene("uploads", Habits { payload_bytes: 100_000, ..usual }, length).await?).await
        }
        Case::Drain => {
            let distance = Distance::start(bench).await?;
            let (server, habits) = (Server::start_at(bench, &distance).await?, Habits { reads: true, ..usual });
            let scene = Scene { bench, server, name: "neighbour-drain".into(), habits, length };
            scene.record("round trip", "ms", Target::None, distance.measure(&scene.server.database).await?);
            publishing::drain(&scene).await
        }
        Case::Hanging(tenants) => {
            let length = bench.options.length() * LENGTHS_BESIDE_HANGING;
            let scene = scene(&format!("hanging-{tenants}"), usual, length).await?;
            publishing::hanging(&scene, bench.options.scaled(tenants)).await
        }
        Case::Endpoints => endpoints::create(&scene("endpoints", usual, length).await?).await,
    }
}

pub struct Scene<'a> {
    bench: &'a Bench,
    pub server: Server,
    name: String,
    habits: Habits,
    /// The least time for which the bystander publishes.
    length: Duration,
}

impl<'a> Scene<'a> {
    /// With the usual bystander.
    pub fn named(bench: &'a Bench, server: Server, name: String) -> Self {
        Self { bench, server, name, habits: Habits::default(), length: bench.options.length() * LENGTHS }
    }

    /// Records what the bystander gets during `abuse`.
    pub async fn watch<T>(&self, abuse: impl Future<Output = T>) -> Result<T> {
        let bystander = Bystander::join(&self.server, self.habits).await?;
        let abuse = async { tokio::join!(abuse, tokio::time::sleep(self.length)).0 };
        let ((output, seen), usage) = self.server.processes.watch(async { Ok(bystander.during(abuse).await) }).await?;

        self.record_others("bystander's publishes", &seen.publishes, 202, Target::AtMost(0.0));
        if self.habits.reads {
            self.record_others("bystander's reads", &seen.reads, 200, Target::AtMost(0.0));
        }
        for (what, count) in [("that did not arrive", seen.missing), ("that came again", seen.repeated)] {
            if count > 0 {
                self.record(&format!("bystander's events {what}"), "events", Target::AtMost(0.0), count as f64);
            }
        }
        self.record("bystander's p50", "ms", Target::None, seen.p50);
        // Memory has a target of its own here, so it stays out of the peak of all workloads.
        let p99 = self.figure("bystander's p99", "ms", Target::AtMost(MOST_P99_MS));
        self.bench.report.record(&p99, seen.p99, Some(Usage { peak_megabytes: None, ..usage }));
        if let Some(peak) = usage.peak_megabytes {
            self.record("peak memory", "MB", Target::AtMost(MOST_MEGABYTES), peak);
        }
        Ok(output)
    }

    fn figure(&self, what: &str, unit: &'static str, target: Target) -> Figure {
        Figure::new(format!("{}, {what}", self.name), unit, target)
    }

    pub fn record(&self, what: &str, unit: &'static str, target: Target, value: f64) {
        self.bench.report.record(&self.figure(what, unit, target), value, None);
    }

    fn record_others(&self, what: &str, statuses: &Statuses, wanted: u16, target: Target) {
        let (count, which) = statuses.other_than(wanted);
        self.record(&format!("{what} other than {wanted}{which}"), "requests", target, count as f64);
    }
}
