//! Strip charts of heart rate and RR along the bottom.

use egui::{Rect, pos2};
use isoline_analysis::TrendPoint;
use isoline_monitor::LiveView;
use isoline_render::Color;

use crate::window::canvas::{Canvas, Ink};
use crate::window::chart::{Axis, Chart};
use crate::window::{format, theme};

/// The charts widen in these steps as time passes, each with its spacing of ticks.
const SPANS_S: [(f64, f64); 5] = [(60.0, 15.0), (120.0, 30.0), (300.0, 60.0), (900.0, 300.0), (1800.0, 600.0)];
const LEAST_TICK_PT: f64 = 48.0;

struct Series {
    title: &'static str,
    color: Color,
    least_span: f64,
    value: fn(&TrendPoint) -> Option<f32>,
}

const SERIES: [Series; 2] = [
    Series { title: "Heart rate, bpm", color: theme::HEART, least_span: 20.0, value: |point| point.bpm },
    Series { title: "RR, ms", color: theme::BLUE, least_span: 200.0, value: |point| Some(point.rr_s? * 1000.0) },
];

pub fn draw(canvas: &mut Canvas, area: Rect, view: &LiveView) {
    canvas.horizontal_rule(area.x_range(), area.top(), theme::RULE);
    let time_s = |sample: u64| (sample as f64 - view.end() as f64) / view.rate_hz();
    let (span_s, tick_s) = SPANS_S.into_iter().find(|span| span.0 >= -time_s(0)).unwrap_or(SPANS_S[SPANS_S.len() - 1]);
    let points = &view.trend()[view.trend().partition_point(|point| time_s(point.sample) < -span_s)..];

    for (series, half) in SERIES.iter().zip(<[Rect; 2]>::from(area.split_left_right_at_fraction(0.5))) {
        let plot = Rect::from_min_max(half.min + egui::vec2(46.0, 28.0), half.max - egui::vec2(16.0, 21.0));
        canvas.text(series.title, pos2(half.left() + 12.0, half.top() + 13.0), Ink::new(11.5, theme::MUTED));
        let values = points.iter().filter_map(series.value).map(f64::from);
        let Some(y) = Axis::around(values, series.least_span) else { continue };
        let chart = Chart { area: plot, x: Axis { low: -span_s, high: 0.0 }, y };
        chart.draw_y_axis(canvas, "", true);
        let crowding = (LEAST_TICK_PT * span_s / tick_s / f64::from(plot.width().max(1.0))).ceil();
        let ticks = chart.x.multiples(tick_s * crowding).filter(|time_s| *time_s > -span_s);
        chart.draw_x_axis(canvas, ticks, |time_s| {
            if time_s == 0.0 { "now".into() } else { format!("–{}", format::clock(-time_s)) }
        });

        let columns = (plot.width() * canvas.scale) as usize;
        let runs = points.split(|point| (series.value)(point).is_none());
        for run in runs {
            let at = |point: &TrendPoint| chart.at(time_s(point.sample), (series.value)(point).unwrap_or(0.0).into());
            let line: Vec<_> = run.iter().map(at).collect();
            match line[..] {
                [only] => canvas.dot(only, 1.5, series.color),
                _ if points.len() < columns / 4 => canvas.line(&line, 1.5, series.color),
                _ => canvas.line(&thinned(&line), 1.2, series.color),
            }
        }
    }
}

/// The highest and lowest point in each narrow column: a long trend stays cheap, and keeps its odd beats.
fn thinned(line: &[egui::Pos2]) -> Vec<egui::Pos2> {
    let mut kept = Vec::new();
    for column in line.chunk_by(|a, b| (a.x / 2.0).floor() == (b.x / 2.0).floor()) {
        let by_height = |a: &&egui::Pos2, b: &&egui::Pos2| a.y.total_cmp(&b.y);
        let mut ends: Vec<_> =
            column.iter().min_by(by_height).into_iter().chain(column.iter().max_by(by_height)).collect();
        ends.sort_by(|a, b| a.x.total_cmp(&b.x));
        ends.dedup();
        kept.extend(ends);
    }
    kept
}
