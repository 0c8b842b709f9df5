//! Rest, load and recovery. The heart rate finds the test, and the power, where known, places its ends.

use std::ops::Range;

use super::course::{Course, held, steps};
use super::fit::median;

pub const NO_LOAD: &str = "There is no load: the heart rate never climbs, over minutes, to 100 bpm and 25 above rest.";
const LEAST_PEAK_BPM: f64 = 100.0;
const LEAST_RISE_BPM: f64 = 25.0;
const SHORTEST_LOAD_S: f64 = 120.0;
const LONGEST_LOAD_S: f64 = 5400.0;
/// A step test may stop for so long for a blood sample.
const LONGEST_PAUSE_S: f64 = 120.0;
const FASTEST_REST_BPM: f64 = 110.0;
/// Rest and recovery last at least and at most so long.
const PHASE_S: Range<f64> = 30.0..600.0;

#[derive(Clone, Debug, PartialEq)]
pub struct Phases {
    pub rest_s: Option<Range<f64>>,
    pub load_s: Range<f64>,
    pub recovery_s: Option<Range<f64>>,
}

impl Phases {
    /// Around the highest rate of the recording.
    pub(super) fn find(course: &Course) -> Option<Self> {
        let &(top_s, top_bpm) = course.smooth.iter().max_by(|a, b| a.1.total_cmp(&b.1))?;
        let before = course.smooth_in(top_s - LONGEST_LOAD_S..top_s);
        let minutes = before.iter().filter_map(|it| course.median_bpm(it.0 - 30.0..it.0 + 30.0));
        let low_bpm = minutes.reduce(f64::min)?;
        if top_bpm < LEAST_PEAK_BPM || top_bpm - low_bpm < LEAST_RISE_BPM {
            return None;
        }
        let end_s = end_by_power(course, top_s, top_bpm).unwrap_or_else(|| end_by_rate(course, top_s, top_bpm));
        let start_s = start_by_power(course, end_s).unwrap_or_else(|| start_by_rate(before, low_bpm, top_bpm));
        let lasting = |span_s: Range<f64>| Some(span_s).filter(|it| it.end - it.start >= PHASE_S.start);
        (end_s - start_s >= SHORTEST_LOAD_S).then(|| Self {
            rest_s: lasting((start_s - PHASE_S.end).max(0.0)..start_s),
            load_s: start_s..end_s,
            recovery_s: lasting(end_s..course.duration_s.min(end_s + PHASE_S.end))
                .filter(|it| !course.smooth_in(it.start + PHASE_S.start / 2.0..it.end).is_empty()),
        })
    }
}

/// Where the power halves for good. An operator may enter that late, or never.
fn end_by_power(course: &Course, top_s: f64, top_bpm: f64) -> Option<f64> {
    let level_w = median(steps(top_s - 90.0..top_s).filter_map(|at_s| held(course.power_w, at_s)))?;
    let is_low = |time_s: f64| held(course.power_w, time_s).is_some_and(|watts| watts < 0.6 * level_w);
    let changes_s = course.power_w.iter().map(|it| it.0).filter(|at_s| (top_s - 60.0..top_s + 300.0).contains(at_s));
    let end_s = changes_s.into_iter().find(|&at_s| steps(at_s..(at_s + 30.0).max(top_s + 30.0)).all(is_low))?;
    course.bpm_at(end_s - 5.0).is_none_or(|bpm| bpm > top_bpm - 10.0).then_some(end_s)
}

/// Where the rate leaves its top for the last time.
fn end_by_rate(course: &Course, top_s: f64, top_bpm: f64) -> f64 {
    let after = course.smooth_in(top_s..f64::INFINITY);
    match after.iter().position(|it| it.1 < top_bpm - 10.0) {
        Some(fallen) => after[..fallen].iter().rfind(|it| it.1 >= top_bpm - 1.5).map_or(top_s, |it| it.0),
        None => after.last().map_or(top_s, |it| course.duration_s.min(it.0 + 5.0)),
    }
}

fn start_by_power(course: &Course, end_s: f64) -> Option<f64> {
    let (mut start_s, mut until_s) = (None, end_s);
    for &(from_s, watts) in course.power_w.iter().rev().filter(|it| it.0 < end_s) {
        if watts > 0.0 {
            if start_s.unwrap_or(end_s) - until_s > LONGEST_PAUSE_S {
                break;
            }
            start_s = Some(from_s);
        }
        until_s = from_s;
    }
    start_s.filter(|start_s| (SHORTEST_LOAD_S..LONGEST_LOAD_S).contains(&(end_s - start_s)))
}

/// Where the rate leaves its resting level for the last time.
fn start_by_rate(before: &[(f64, f64)], low_bpm: f64, top_bpm: f64) -> f64 {
    let first_s = before.first().map_or(0.0, |it| it.0);
    let resting = before.iter().rfind(|it| it.1 <= low_bpm + 0.15 * (top_bpm - low_bpm));
    resting.filter(|_| low_bpm <= FASTEST_REST_BPM).map_or(first_s, |it| it.0)
}
