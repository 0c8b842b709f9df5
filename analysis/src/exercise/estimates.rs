//! The single estimates, each from one sign.

use std::ops::Range;

use super::course::{Course, Point, steps};
use super::fit::{self, extent, mean};
use super::{ExerciseTest, Trend};

/// The rate needs so long to catch up with the first load, and a window of α1 reaches as far.
const SETTLING_S: f64 = 60.0;
/// Above this, variability mostly describes the correction.
const MOST_ARTEFACTS_PCT: f64 = 15.0;
/// Trends are averaged over so many beats a minute either side, so that a long stage counts no more than a short one.
const BIN_REACH_BPM: f64 = 4.0;
const FEWEST_BINS: usize = 15;
/// The part of α1's fall that is about straight.
const FALLING_ALPHA1: Range<f64> = 0.4..1.15;
const FLOOR_MARGIN_MS: f64 = 1.0;
const HIGHEST_FLOOR_MS: f64 = 10.0;
/// A floor is one only if the rate goes on so far beyond it.
const FLOOR_LENGTH_BPM: f64 = 10.0;
const RESERVE_SHARES: [f64; 2] = [0.6, 0.9];
/// Fitted to all 18 tests of ACTES.
const PEAK_SHARES: [f64; 2] = [0.75, 0.94];
const LOAD_SHARE: f64 = 0.85;
/// A bend counts if it leaves at most this share of a straight line's squared error.
const CLEAR_BEND: f64 = 0.7;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    PeakShare,
    Reserve,
    Alpha1,
    RmssdFloor,
    LoadShare,
    Deflection,
    Breathing,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    pub method: Method,
    /// 0 for the first threshold, 1 for the second.
    pub threshold: usize,
    /// `None` where the test does not show it.
    pub point: Option<Point>,
}

impl Estimate {
    pub fn key(&self) -> &'static str {
        ["peak_share", "reserve", "dfa_alpha1", "rmssd_floor", "load_share", "deflection", "breathing"]
            [self.method as usize]
    }

    pub fn title(&self) -> String {
        let percent = |share: f64, of: &str| format!("{:.0} % of {of}", 100.0 * share);
        match self.method {
            Method::PeakShare => percent(PEAK_SHARES[self.threshold], "peak rate"),
            Method::Reserve => percent(RESERVE_SHARES[self.threshold], "heart-rate reserve"),
            Method::Alpha1 => format!("DFA α1 at {}", Self::ALPHA1_LEVELS[self.threshold]),
            Method::RmssdFloor => "RMSSD floor".into(),
            Method::LoadShare => percent(LOAD_SHARE, "the load phase"),
            Method::Deflection => "Heart-rate deflection".into(),
            Method::Breathing => "Breathing breakpoint".into(),
        }
    }

    pub const ALPHA1_LEVELS: [f64; 2] = [0.75, 0.5];
}

pub fn all(test: &ExerciseTest, course: &Course, load_s: &Range<f64>, peak: Point) -> Vec<Estimate> {
    let against_rate = |value| binned(test, load_s, value);
    let (alpha1, breathing) = (against_rate(|it| it.dfa_alpha1), against_rate(|it| it.breaths_per_min));
    let (peak_bpm, breaks) = (test.exhausted.then_some(peak.heart_rate_bpm), breathing_breaks(&breathing));
    let mut found = Vec::new();
    for threshold in 0..2 {
        let reserve = peak_bpm.zip(test.rest_bpm).map(|(peak, rest)| rest + RESERVE_SHARES[threshold] * (peak - rest));
        let mut rates = vec![
            (Method::PeakShare, peak_bpm.map(|bpm| PEAK_SHARES[threshold] * bpm)),
            (Method::Reserve, reserve),
            (Method::Alpha1, alpha1_crossing(&alpha1, Estimate::ALPHA1_LEVELS[threshold])),
        ];
        if threshold == 0 {
            rates.push((Method::RmssdFloor, rmssd_floor(&against_rate(|it| it.rmssd_ms))));
        } else {
            rates.push((Method::LoadShare, peak_bpm.and_then(|_| late_rate(course, load_s))));
            rates.push((Method::Deflection, deflection(course, load_s)));
        }
        rates.push((Method::Breathing, breaks[threshold]));
        let estimate = |(method, bpm): (Method, Option<f64>)| Estimate {
            method,
            threshold,
            point: bpm.map(|bpm| course.reaching(bpm, load_s)),
        };
        found.extend(rates.into_iter().map(estimate));
    }
    found
}

/// One figure against heart rate under load, at each whole beat a minute.
fn binned(test: &ExerciseTest, load_s: &Range<f64>, value: fn(&Trend) -> Option<f64>) -> Vec<(f64, f64)> {
    let trends = test.trends_in(load_s.start + SETTLING_S..load_s.end - SETTLING_S / 2.0);
    let clean = trends.filter(|it| it.artefacts_pct.is_some_and(|pct| pct <= MOST_ARTEFACTS_PCT));
    let points: Vec<_> = clean.filter_map(|it| it.heart_rate_bpm.zip(value(it))).collect();
    let (low, high) = extent(&points);
    let bin = |bpm: f64| {
        let near = points.iter().filter(|it| (it.0 - bpm).abs() <= BIN_REACH_BPM);
        Some((bpm, mean(near.map(|it| it.1))?))
    };
    let bins: Vec<_> = (low.ceil() as u32..=high as u32).map(f64::from).filter_map(bin).collect();
    if bins.len() >= FEWEST_BINS { bins } else { Vec::new() }
}

/// From a line through α1's fall. It must have been above the level, and end below it.
fn alpha1_crossing(bins: &[(f64, f64)], level: f64) -> Option<f64> {
    let first = bins.iter().rposition(|it| it.1 > FALLING_ALPHA1.end).unwrap_or(0);
    let fall = &bins[first..];
    let fall = &fall[..fall.iter().rposition(|it| it.1 > FALLING_ALPHA1.start).map_or(0, |last| last + 1)];
    let [offset, slope] = fit::line(fall)?.weights;
    let ((low, high), bpm) = (extent(bins), (level - offset) / slope);
    let passes = fall.iter().any(|it| it.1 > level) && bins[first..].iter().any(|it| it.1 <= level);
    (slope < 0.0 && passes && bpm >= low).then_some(bpm.min(high))
}

/// Where RMSSD first comes within a millisecond of its least.
fn rmssd_floor(bins: &[(f64, f64)]) -> Option<f64> {
    let least_ms = bins.iter().map(|it| it.1).reduce(f64::min).filter(|ms| *ms <= HIGHEST_FLOOR_MS)?;
    let (bpm, _) = bins.iter().find(|it| it.1 <= least_ms + FLOOR_MARGIN_MS)?;
    (bins.last()?.0 - bpm >= FLOOR_LENGTH_BPM).then_some(*bpm)
}

fn late_rate(course: &Course, load_s: &Range<f64>) -> Option<f64> {
    let time_s = load_s.start + LOAD_SHARE * (load_s.end - load_s.start);
    let last_s = course.smooth_in(load_s.clone()).last()?.0;
    mean(steps((time_s - 30.0).min(last_s)..(time_s + 30.0).min(last_s)).filter_map(|at_s| course.bridged_bpm(at_s)))
}

/// Conconi's: where the rate's climb flattens, in the later two thirds of the load.
fn deflection(course: &Course, load_s: &Range<f64>) -> Option<f64> {
    let at = |share: f64| load_s.start + share * (load_s.end - load_s.start);
    let bend = fit::bend(course.smooth_in(at(0.33)..load_s.end), at(0.5), at(0.92))?;
    let [before, after] = bend.slopes;
    (bend.error_share <= CLEAR_BEND && before > 0.0 && after < 0.7 * before).then(|| course.bridged_bpm(bend.x))?
}

/// Where breathing begins to quicken faster than before, in the lower and in the upper part of the rates.
fn breathing_breaks(bins: &[(f64, f64)]) -> [Option<f64>; 2] {
    let (low, high) = extent(bins);
    let at = |share: f64| low + share * (high - low);
    [(0.0..0.7, 0.15..0.55), (0.45..1.0, 0.6..0.9)].map(|(seen, sought): (Range<f64>, Range<f64>)| {
        let part: Vec<_> = bins.iter().copied().filter(|it| (at(seen.start)..=at(seen.end)).contains(&it.0)).collect();
        let bend = fit::bend(&part, at(sought.start), at(sought.end)).filter(|_| part.len() >= FEWEST_BINS)?;
        let [before, after] = bend.slopes;
        (bend.error_share <= CLEAR_BEND && after > 1.5 * before.max(0.1)).then_some(bend.x)
    })
}
