//! Heart rate and load against time.

use std::ops::Range;

use crate::hrv::Interval;

use super::covered_s;
use super::fit::median;

pub const STEP_S: f64 = 5.0;
pub const RATE_WINDOW_S: f64 = 10.0;
const SMOOTH_WINDOW_S: f64 = 30.0;
/// The heart may still speed up for so long after the load.
const OVERSHOOT_S: f64 = 30.0;

/// A moment of the test.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point {
    pub heart_rate_bpm: f64,
    pub time_s: f64,
    pub power_w: Option<f64>,
}

/// The value of the last change up to `time_s`.
pub fn held(changes: &[(f64, f64)], time_s: f64) -> Option<f64> {
    changes[..changes.partition_point(|it| it.0 <= time_s)].last().map(|it| it.1)
}

pub fn steps(span_s: Range<f64>) -> impl Iterator<Item = f64> {
    (0..).map(move |step| span_s.start + f64::from(step) * STEP_S).take_while(move |time_s| *time_s <= span_s.end)
}

pub struct Course<'a> {
    intervals: &'a [Interval],
    pub power_w: &'a [(f64, f64)],
    pub duration_s: f64,
    /// Seconds and the median rate around them, where there are beats.
    pub smooth: Vec<(f64, f64)>,
}

impl<'a> Course<'a> {
    pub fn new(intervals: &'a [Interval], power_w: &'a [(f64, f64)], duration_s: f64) -> Self {
        let course = Self { intervals, power_w, duration_s, smooth: Vec::new() };
        let mut times_s: Vec<_> = intervals.iter().map(|it| (it.time_s / STEP_S).floor() * STEP_S).collect();
        times_s.dedup();
        let reach_s = SMOOTH_WINDOW_S / 2.0;
        let point = |time_s: f64| Some((time_s, course.median_bpm(time_s - reach_s..time_s + reach_s)?));
        Self { smooth: times_s.into_iter().filter_map(point).collect(), ..course }
    }

    pub fn intervals_in(&self, span_s: Range<f64>) -> &[Interval] {
        let index = |time_s: f64| self.intervals.partition_point(|it| it.time_s < time_s);
        self.intervals.get(index(span_s.start)..index(span_s.end)).unwrap_or_default()
    }

    pub fn smooth_in(&self, span_s: Range<f64>) -> &[(f64, f64)] {
        let index = |time_s: f64| self.smooth.partition_point(|it| it.0 < time_s);
        self.smooth.get(index(span_s.start)..index(span_s.end)).unwrap_or_default()
    }

    pub fn median_bpm(&self, span_s: Range<f64>) -> Option<f64> {
        let intervals = Some(self.intervals_in(span_s)).filter(|it| covered_s(it) >= RATE_WINDOW_S)?;
        median(intervals.iter().map(|it| 60_000.0 / it.rr_ms))
    }

    pub fn bpm_at(&self, time_s: f64) -> Option<f64> {
        let intervals = self.intervals_in(time_s - RATE_WINDOW_S / 2.0..time_s + RATE_WINDOW_S / 2.0);
        let total_s = covered_s(intervals);
        (total_s >= RATE_WINDOW_S / 2.0).then(|| 60.0 * intervals.len() as f64 / total_s)
    }

    /// In a pause, that of the stage before it.
    pub fn working_power_w(&self, time_s: f64) -> Option<f64> {
        let around = steps(time_s - 10.0..time_s + 10.0).filter_map(|time_s| held(self.power_w, time_s));
        let last = || self.power_w.iter().rfind(|it| it.0 <= time_s && it.1 > 0.0).map(|it| it.1);
        held(self.power_w, time_s).filter(|watts| *watts > 0.0).and(median(around.filter(|it| *it > 0.0))).or_else(last)
    }

    pub fn peak(&self, load_s: &Range<f64>) -> Option<Point> {
        // A burst of false beats is not a peak.
        let is_steady = |&(time_s, bpm): &(f64, f64)| held(&self.smooth, time_s).is_some_and(|it| bpm < it + 5.0);
        let rates = steps(load_s.start..load_s.end + OVERSHOOT_S).filter_map(|at_s| Some((at_s, self.bpm_at(at_s)?)));
        let (time_s, heart_rate_bpm) = rates.filter(is_steady).max_by(|a, b| a.1.total_cmp(&b.1))?;
        let loads = steps(load_s.clone()).filter_map(|time_s| self.working_power_w(time_s));
        Some(Point { heart_rate_bpm, time_s, power_w: loads.reduce(f64::max) })
    }

    /// The smooth rate, on a straight line across a gap.
    pub fn bridged_bpm(&self, time_s: f64) -> Option<f64> {
        let after = self.smooth.partition_point(|it| it.0 < time_s);
        match (self.smooth[..after].last(), self.smooth.get(after)) {
            (Some(from), Some(to)) => Some(from.1 + (to.1 - from.1) * (time_s - from.0) / (to.0 - from.0)),
            (from, to) => from.or(to).map(|it| it.1),
        }
    }

    /// The rate wanders, so the moment at which it is reached is taken from all the time spent below it.
    pub fn reaching(&self, heart_rate_bpm: f64, load_s: &Range<f64>) -> Point {
        let last_s = self.smooth_in(load_s.clone()).last().map_or(load_s.end, |it| it.0);
        let rates = steps(load_s.start..last_s).filter_map(|time_s| self.bridged_bpm(time_s));
        let below = rates.filter(|bpm| *bpm < heart_rate_bpm).count();
        let time_s = (load_s.start + STEP_S * below as f64).min(last_s);
        Point { heart_rate_bpm, time_s, power_w: self.working_power_w(time_s) }
    }
}
