//! What a test supports, and the single estimates made into two thresholds.

use std::ops::Range;

use super::course::{Course, Point};
use super::fit::{self, mean, median};
use super::{ExerciseTest, Method, Phases, covered_s};

const MOST_ARTEFACTS_PCT: f64 = 10.0;
const MOST_MISSING_PCT: f64 = 40.0;
const SHORTEST_LOAD_S: f64 = 240.0;
/// After its first minute, a graded load raises the rate by at least so much, and about evenly.
const LEAST_CLIMB_BPM: f64 = 20.0;
const LEAST_EVENNESS: f64 = 0.6;
/// Sinus rhythm under load stays far below this.
const MOST_RMSSD_SHARE: f64 = 0.08;

/// An estimate that corrects the share of the peak rate. `usual_bpm` is how far above that share it usually lies, as
/// `scripts/score exercise` fits it.
struct Vote {
    method: Method,
    usual_bpm: f64,
}

const VOTES: [[Vote; 2]; 2] = [
    [Vote { method: Method::RmssdFloor, usual_bpm: -2.1 }, Vote { method: Method::Reserve, usual_bpm: 5.0 }],
    [Vote { method: Method::Alpha1, usual_bpm: -5.6 }, Vote { method: Method::LoadShare, usual_bpm: 2.6 }],
];
/// Chosen, not fitted. No one sign moves a threshold by more than 3 bpm.
const VOTE_WEIGHT: f64 = 0.2;
const VOTE_LIMIT_BPM: f64 = 15.0;
/// The mean error of α1 in all 18 tests of ACTES.
const ALPHA1_BIAS_BPM: [f64; 2] = [15.5, -4.9];
/// Half of the range, with the peak rate and without it.
const REACH_BPM: [f64; 2] = [24.5, 12.5];
const REACH_WITHOUT_PEAK_BPM: [f64; 2] = [27.0, 17.0];
/// Without α1, the rate must go so far beyond the RMSSD floor.
const LONE_FLOOR_BPM: f64 = 25.0;
const LEAST_APART_BPM: f64 = 5.0;

#[derive(Clone, Debug, PartialEq)]
pub struct Threshold {
    pub point: Point,
    /// The ends of a range that is meant to hold the measured threshold eight times in ten.
    pub low: Point,
    pub high: Point,
    pub method: String,
}

/// An end that is absent is open.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Zone {
    pub title: &'static str,
    pub from: Option<Point>,
    pub to: Option<Point>,
}

pub fn refusal(test: &ExerciseTest, course: &Course, load_s: &Range<f64>) -> Option<String> {
    let length_s = load_s.end - load_s.start;
    let missing_pct = 100.0 * (1.0 - covered_s(course.intervals_in(load_s.clone())) / length_s);
    let later = test.trends_in(load_s.start + length_s / 2.0..load_s.end);
    let unevenness = median(later.filter_map(|it| Some(it.rmssd_ms? / it.rr_ms?)));
    let remedy = "Check the electrodes or the strap, or correct the beats in review.";
    if let Some(pct) = test.artefacts_pct.filter(|pct| *pct > MOST_ARTEFACTS_PCT) {
        Some(format!("Too many artefacts: {pct:.1} % of the beats under load, above {MOST_ARTEFACTS_PCT} %. {remedy}"))
    } else if missing_pct > MOST_MISSING_PCT || test.peak.is_none() {
        Some(format!("Too many artefacts or gaps: {missing_pct:.0} % of the load cannot be read. {remedy}"))
    } else if unevenness.is_some_and(|share| share > MOST_RMSSD_SHARE) {
        Some(format!("The beats under load are too irregular, from artefacts or an arrhythmia. {remedy}"))
    } else if length_s < SHORTEST_LOAD_S {
        Some(format!("The load lasts {length_s:.0} s. Thresholds need a step or ramp test of 4 minutes or more."))
    } else if !is_graded(course.smooth_in(load_s.start + 60.0..load_s.end)) {
        Some("The heart rate does not climb steadily under load. Thresholds need a step or ramp test.".into())
    } else {
        None
    }
}

fn is_graded(rates: &[(f64, f64)]) -> bool {
    let (Some(line), Some(level)) = (fit::line(rates), fit::least_squares(rates, |_| [1.0])) else { return false };
    let (first_s, last_s) = fit::extent(rates);
    // A jump to a steady rate would fit a rising line too.
    let halves = [0, 1].map(|half| fit::line(&rates[half * rates.len() / 2..][..rates.len() / 2]));
    line.weights[1] * (last_s - first_s) >= LEAST_CLIMB_BPM
        && line.error <= (1.0 - LEAST_EVENNESS) * level.error
        && halves.iter().flatten().all(|half| half.weights[1] > 0.1 * line.weights[1])
}

/// What the operator entered decides. Otherwise a lower peak needs more of the other signs, for age is not known.
pub fn shows_exhaustion(test: &ExerciseTest, phases: &Phases, peak: Point) -> bool {
    let load_s = &phases.load_s;
    let last_effort = test.effort.iter().rfind(|it| (load_s.end - 60.0..load_s.end + 120.0).contains(&it.0));
    match last_effort.map(|it| it.1) {
        _ if test.lactate.iter().any(|it| it.mmol_per_l >= 8.0) => return true,
        Some(18.0..) => return true,
        // Ten or less may be on either of Borg's scales.
        Some(11.0..=16.0) => return false,
        _ => (),
    }
    let alpha1 = median(test.trends_in(peak.time_s - 150.0..peak.time_s - 30.0).filter_map(|it| it.dfa_alpha1));
    // A recording that ends under load may have been cut anywhere.
    let least_bpm = match (phases.recovery_s.is_some(), alpha1.is_some_and(|alpha1| alpha1 < 0.5)) {
        (true, true) => 155.0,
        (true, false) => 175.0,
        (false, true) => 185.0,
        (false, false) => 190.0,
    };
    peak.heart_rate_bpm >= least_bpm
}

fn estimate(test: &ExerciseTest, threshold: usize, method: Method) -> Option<(f64, String)> {
    let found = test.estimates.iter().find(|it| (it.threshold, it.method) == (threshold, method))?;
    Some((found.point?.heart_rate_bpm, found.title()))
}

fn with_peak(test: &ExerciseTest, threshold: usize) -> Option<(f64, String)> {
    let (share_bpm, share) = estimate(test, threshold, Method::PeakShare)?;
    let correction = |vote: &Vote| {
        let (bpm, title) = estimate(test, threshold, vote.method)?;
        Some((VOTE_WEIGHT * (bpm - vote.usual_bpm - share_bpm).clamp(-VOTE_LIMIT_BPM, VOTE_LIMIT_BPM), title))
    };
    let (corrections, titles): (Vec<f64>, Vec<_>) = VOTES[threshold].iter().filter_map(correction).unzip();
    let method = if titles.is_empty() { share } else { format!("{share}, adjusted by {}", titles.join(" and ")) };
    Some((share_bpm + corrections.iter().sum::<f64>(), method))
}

fn without_peak(test: &ExerciseTest, threshold: usize, top_bpm: f64) -> Option<(f64, String)> {
    let alpha1 = estimate(test, threshold, Method::Alpha1)
        .map(|(bpm, title)| (bpm - ALPHA1_BIAS_BPM[threshold], format!("{title}, corrected for its bias")));
    let floor = estimate(test, threshold, Method::RmssdFloor);
    let floor = floor.filter(|(bpm, _)| alpha1.is_some() || top_bpm - bpm >= LONE_FLOOR_BPM);
    let (rates, titles): (Vec<f64>, Vec<_>) = floor.into_iter().chain(alpha1).unzip();
    Some((mean(rates).filter(|bpm| *bpm < top_bpm)?, titles.join(" and ")))
}

/// With the reason for any that is absent.
pub fn combined(
    test: &ExerciseTest,
    course: &Course,
    load_s: &Range<f64>,
    peak: Point,
) -> ([Option<Threshold>; 2], Option<String>) {
    let top_bpm = peak.heart_rate_bpm;
    // Where the end of the load is missing, the true peak may be higher.
    let highest_bpm = course.bpm_at(load_s.end - 5.0).map_or(f64::INFINITY, |_| top_bpm);
    let [first, second] = [0, 1].map(|threshold| {
        let ((bpm, method), reach_bpm, ceiling_bpm) = match test.exhausted {
            true => (with_peak(test, threshold)?, REACH_BPM[threshold], highest_bpm),
            false => (without_peak(test, threshold, top_bpm)?, REACH_WITHOUT_PEAK_BPM[threshold], f64::INFINITY),
        };
        let [low, point, high] = [bpm - reach_bpm, bpm, bpm + reach_bpm].map(|bpm| {
            let point = course.reaching(bpm.min(ceiling_bpm), load_s);
            Point { power_w: point.power_w.filter(|_| point.heart_rate_bpm <= top_bpm), ..point }
        });
        Some(Threshold { point, low, high, method })
    });
    let least_bpm = first.as_ref().map_or(0.0, |it| it.point.heart_rate_bpm + LEAST_APART_BPM);
    let second = second.filter(|it| it.point.heart_rate_bpm >= least_bpm);
    let absent = match (&first, &second) {
        (Some(_), Some(_)) => None,
        (Some(_), None) => Some("the second threshold"),
        (None, Some(_)) => Some("the first threshold"),
        (None, None) => Some("either threshold"),
    };
    let reason = absent.map(|which| format!("The test stopped short of exhaustion, and does not show {which}."));
    ([first, second], reason)
}

pub fn zones(thresholds: &[Option<Threshold>; 2]) -> Vec<Zone> {
    let [first, second] = thresholds.each_ref().map(|it| it.as_ref().map(|it| it.point));
    let zones = [
        first.map(|_| Zone { title: "Zone 1, easy", from: None, to: first }),
        first.and(second).map(|_| Zone { title: "Zone 2, tempo", from: first, to: second }),
        second.map(|_| Zone { title: "Zone 3, hard", from: second, to: None }),
    ];
    zones.into_iter().flatten().collect()
}
