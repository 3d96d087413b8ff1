//! Figures, their targets, and the table.

use std::cell::RefCell;

use crate::{options::PeerKind, usage::Usage};

pub const BASELINE: &str = "B";
const MEMORY_TARGET_MEGABYTES: f64 = 128.0;

#[derive(Clone, Copy)]
pub enum Target {
    None,
    AtMost(f64),
    /// For the worst value, where the others are for the median.
    AlwaysAtMost(f64),
    /// Shown as a multiple of the figure so named.
    Beside(&'static str),
    AtLeastTimes(f64, &'static str),
    /// Or at most the last number, if that is more.
    AtMostTimes(f64, &'static str, f64),
}

#[derive(Clone)]
pub struct Figure {
    name: String,
    unit: &'static str,
    target: Target,
    is_peers: bool,
}

impl Figure {
    pub fn new(name: impl Into<String>, unit: &'static str, target: Target) -> Self {
        Self { name: name.into(), unit, target, is_peers: false }
    }

    pub fn rate(name: impl Into<String>, target: Target) -> Self {
        Self::new(name, "/s", target)
    }

    /// The same figure for the peer, which has no target.
    pub fn of_peer(&self, kind: PeerKind) -> Self {
        let target = if let Target::AtLeastTimes(_, other) | Target::Beside(other) = self.target {
            Target::Beside(other)
        } else {
            Target::None
        };
        Self { name: format!("{} ({kind:?})", self.name), unit: self.unit, target, is_peers: true }
    }
}

struct Row {
    figure: Figure,
    values: Vec<f64>,
    usages: Vec<Usage>,
}

impl Row {
    fn peak_megabytes(&self) -> Option<f64> {
        self.usages.iter().filter_map(|usage| usage.peak_megabytes).reduce(f64::max)
    }
}

#[derive(Default)]
pub struct Report(RefCell<Vec<Row>>);

impl Report {
    /// One run's value.
    pub fn record(&self, figure: &Figure, value: f64, usage: Option<Usage>) {
        self.record_all(figure, &[value], usage);
    }

    pub fn record_all(&self, figure: &Figure, values: &[f64], usage: Option<Usage>) {
        let shown: Vec<_> = values.iter().copied().map(number).collect();
        eprintln!("  {}: {} {}", figure.name, shown.join(", "), figure.unit);
        let mut rows = self.0.borrow_mut();
        let index = rows.iter().position(|row| row.figure.name == figure.name).unwrap_or_else(|| {
            rows.push(Row { figure: figure.clone(), values: Vec::new(), usages: Vec::new() });
            rows.len() - 1
        });
        rows[index].values.extend(values);
        rows[index].usages.extend(usage);
    }

    pub fn values(&self, name: &str) -> Vec<f64> {
        self.0.borrow().iter().find(|row| row.figure.name == name).map(|row| row.values.clone()).unwrap_or_default()
    }

    pub fn table(&self) -> String {
        let rows = self.0.borrow();
        let memory = rows.iter().filter(|row| !row.figure.is_peers).filter_map(Row::peak_megabytes).reduce(f64::max);
        let memory = memory.map(|peak| Row {
            figure: Figure::new("peak memory of the server", "MB", Target::AtMost(MEMORY_TARGET_MEGABYTES)),
            values: vec![peak],
            usages: Vec::new(),
        });
        let head = "| Figure | Median | Range | Relative | Target | Met | Peak MB | CPU %: server, PostgreSQL, benchmark |\n\
                    |---|--:|--:|--:|--:|---|--:|--:|";
        rows.iter().chain(&memory).fold(head.into(), |table, row| format!("{table}\n{}", self.line(row)))
    }

    fn line(&self, row: &Row) -> String {
        let Figure { name, unit, target, .. } = &row.figure;
        let value = median(row.values.clone()).unwrap_or(f64::NAN);
        let (least, most) =
            row.values.iter().fold((value, value), |(least, most), run| (run.min(least), run.max(most)));
        let range = if row.values.len() > 1 { format!("{} to {}", number(least), number(most)) } else { String::new() };
        let base = |other| median(self.values(other)).unwrap_or(f64::NAN);
        let (other, target, met) = match *target {
            Target::None => (None, String::new(), None),
            Target::Beside(other) => (Some(other), String::new(), None),
            Target::AtMost(most) => (None, format!("≤ {most} {unit}"), Some(value <= most)),
            Target::AlwaysAtMost(limit) => (None, format!("each ≤ {limit} {unit}"), Some(most <= limit)),
            Target::AtLeastTimes(times, other) => {
                (Some(other), format!("≥ {times} ×"), Some(value >= times * base(other)))
            }
            Target::AtMostTimes(times, other, floor) => {
                let or = if floor > 0.0 { format!(" or {floor} {unit}") } else { String::new() };
                (Some(other), format!("≤ {times} ×{or}"), Some(value <= floor.max(times * base(other))))
            }
        };
        let relative = other.map_or_else(String::new, |other| format!("{:.2} × {other}", value / base(other)));
        let met = met.map_or("", |met| if met { "yes" } else { "**no**" });
        let memory = row.peak_megabytes().map_or_else(String::new, |peak| format!("{peak:.0}"));
        let share = |index: usize| median(row.usages.iter().filter_map(|usage| usage.cpu[index]).collect());
        let shares = [0, 1, 2].map(|index| share(index).map_or_else(|| "-".into(), |share| format!("{share:.0}")));
        let cpu = if row.usages.is_empty() { String::new() } else { shares.join(", ") };
        format!("| {name} | {} {unit} | {range} | {relative} | {target} | {met} | {memory} | {cpu} |", number(value))
    }
}

pub fn median(mut values: Vec<f64>) -> Option<f64> {
    values.sort_by(f64::total_cmp);
    Some(f64::midpoint(*values.get(values.len() / 2)?, values[(values.len() - 1) / 2]))
}

fn number(value: f64) -> String {
    match value {
        _ if value.fract() == 0.0 => format!("{value:.0}"),
        ..10.0 => format!("{value:.2}"),
        ..100.0 => format!("{value:.1}"),
        _ => format!("{value:.0}"),
    }
}
