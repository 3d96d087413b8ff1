//! Charts as SVG. Only the plot stretches; its labels are HTML, so they keep their size at any width.

use askama::{Template, filters::HtmlSafe};

use crate::console::display::{FormatNumber, NOTHING};
use crate::model::interval::Interval;
use crate::services::stats::{Figures, Point};

/// The plot's own units: this for each interval across, and `HEIGHT` up.
const SLOT: usize = 10;
const HEIGHT: f64 = 100.0;
/// One failure among a million must still show.
const MIN_BAR_HEIGHT: f64 = 1.5;

#[derive(Clone, Copy)]
pub enum Shape {
    StackedBars,
    Lines,
}

#[derive(Clone, Copy)]
pub enum Unit {
    Count,
    Millis,
}

impl Unit {
    fn exact(self, value: i64) -> String {
        match self {
            Self::Count => value.grouped(),
            Self::Millis => value.millis(),
        }
    }

    fn short(self, value: i64) -> String {
        match (self, value) {
            (_, 0) => "0".into(),
            (Self::Count, 1_000_000..) => format!("{}M", value as f64 / 1e6),
            (Self::Count, 1000..) => format!("{}k", value as f64 / 1e3),
            _ => self.exact(value),
        }
    }
}

pub struct Series {
    pub label: &'static str,
    pub class: &'static str,
    pub value: fn(&Figures) -> Option<i64>,
}

struct Trace {
    label: &'static str,
    class: &'static str,
    path: String,
}

#[derive(Template)]
#[template(path = "widgets/chart.html")]
pub struct Chart {
    title: &'static str,
    shape: Shape,
    traces: Vec<Trace>,
    /// The figures of each interval, in words.
    tooltips: Vec<String>,
    /// From the top.
    y_labels: [String; 3],
    x_labels: [String; 3],
    /// For screen readers.
    summary: String,
    is_empty: bool,
}

impl HtmlSafe for Chart {}

impl Chart {
    pub fn new(
        title: &'static str,
        shape: Shape,
        unit: Unit,
        series: &[Series],
        interval: Interval,
        points: &[Point],
    ) -> Self {
        let values: Vec<Vec<_>> =
            series.iter().map(|one| points.iter().map(|point| (one.value)(&point.figures)).collect()).collect();
        let heights = (0..points.len()).map(|index| {
            let column = values.iter().filter_map(|row| row[index]);
            match shape {
                Shape::StackedBars => column.sum(),
                Shape::Lines => column.max().unwrap_or(0),
            }
        });
        let peak = heights.max().unwrap_or(0);
        let top = round_top(peak);
        let scale = HEIGHT / top as f64;

        let mut baselines = vec![HEIGHT; points.len()];
        let traces = series.iter().zip(&values).map(|(one, row)| {
            let path = match shape {
                Shape::StackedBars => bars(row, scale, &mut baselines),
                Shape::Lines => line(row, scale),
            };
            Trace { label: one.label, class: one.class, path }
        });
        let format = match interval {
            Interval::Minute => "%H:%M",
            Interval::Hour => "%b %-d, %H:%M",
            Interval::Day => "%b %-d",
        };
        let time = |index: usize| points.get(index).map(|p| p.at.format(format).to_string()).unwrap_or_default();
        let tooltips = (0..points.len()).map(|index| {
            series.iter().zip(&values).fold(time(index), |tooltip, (one, row)| {
                let value = row[index].map_or_else(|| NOTHING.into(), |value| unit.exact(value));
                format!("{tooltip}\n{}: {value}", one.label)
            })
        });
        let last = points.len().saturating_sub(1);
        Self {
            title,
            shape,
            traces: traces.collect(),
            tooltips: tooltips.collect(),
            y_labels: [top, top / 2, 0].map(|value| unit.short(value)),
            x_labels: [0, last / 2, last].map(time),
            summary: format!("{title} from {} to {}, with a peak of {}", time(0), time(last), unit.exact(peak)),
            is_empty: peak == 0
                && (matches!(shape, Shape::StackedBars) || values.iter().flatten().all(Option::is_none)),
        }
    }
}

/// A round number at or above `peak` whose half is whole.
fn round_top(peak: i64) -> i64 {
    let tens = (1..18).flat_map(|power| [10, 16, 20, 30, 40, 60, 80].map(|step| step * 10_i64.pow(power - 1)));
    [2, 4, 6, 8].into_iter().chain(tens).find(|top| *top >= peak).unwrap_or(peak)
}

/// Draws each bar on its baseline, and raises the baseline to its top.
fn bars(values: &[Option<i64>], scale: f64, baselines: &mut [f64]) -> String {
    let bar = |(index, (value, baseline)): (usize, (&Option<i64>, &mut f64))| {
        let height = (value.filter(|value| *value > 0)? as f64 * scale).max(MIN_BAR_HEIGHT);
        *baseline -= height;
        Some(format!("M{} {baseline:.1}h{}v{height:.1}h-{1}z", index * SLOT + 1, SLOT - 2))
    };
    values.iter().zip(baselines).enumerate().filter_map(bar).collect()
}

/// Breaks where there is no value. Each segment has a lead-in, so that a lone value shows too.
fn line(values: &[Option<i64>], scale: f64) -> String {
    let point = |(index, value): (usize, &Option<i64>)| {
        let (x, y) = (index * SLOT + SLOT / 2, HEIGHT - (*value)? as f64 * scale);
        let joined = index > 0 && values[index - 1].is_some();
        Some(if joined { format!("L{x} {y:.1}") } else { format!("M{} {y:.1}H{x}", index * SLOT) })
    };
    values.iter().enumerate().filter_map(point).collect()
}
