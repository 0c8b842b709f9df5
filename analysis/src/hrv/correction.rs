//! Finds the intervals that did not come from the sinus node, and puts likely ones in their place.

use std::ops::Range;

use isoline_signal::{Beat, BeatClass};

use crate::rr::{self, Rr, median, running_median};

/// Outside these, an interval is a dropout or a double count whatever its neighbours are.
const POSSIBLE_S: Range<f64> = 0.15..4.0;
/// As shares of the usual interval. Sinus arrhythmia stays within them; a missed or an extra beat does not.
const PLAUSIBLE: Range<f64> = 0.62..1.6;
/// The tolerance is this many median steps between intervals, taken over so many of them.
const TOLERATED_STEPS: f64 = 6.0;
const STEPS_SEEN: usize = 64;
/// As shares of the usual interval. A healthy heart slows more abruptly than it speeds up.
const LEAST_EARLY: f64 = 0.1;
const LEAST_LATE: f64 = 0.25;
/// A short interval and a long one that differ by this many tolerances, or by this share, surround an early beat.
const REBOUND_TOLERANCES: f64 = 1.5;
const SURE_REBOUND: f64 = 0.55;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    /// When it ends, from the stream's first sample.
    pub time_s: f64,
    pub rr_ms: f64,
    /// It was not measured, but stands in for an artefact or an ectopic beat.
    pub corrected: bool,
    /// It is the first, or something unreadable lies between it and the one before.
    pub after_gap: bool,
}

/// The readable intervals in order. Each stretch of bad ones is replaced by as many as would have fitted into it, on a
/// line between its good neighbours.
pub fn corrected_intervals(beats: &[Beat], unreadable: &[Range<u64>], rate_hz: f64) -> Vec<Interval> {
    let mut intervals = rr::readable(beats, unreadable, rate_hz);
    intervals.retain(|rr| rr.seconds < POSSIBLE_S.end);
    let is_bad = bad_intervals(&intervals);
    let good_s = |index: usize| is_bad.get(index).is_some_and(|bad| !bad).then(|| intervals[index].seconds);
    let (mut series, mut start) = (Vec::with_capacity(intervals.len()), 0);
    let is_first = |index: usize| index == 0 || !intervals[index].follows(&intervals[index - 1]);
    for alike in is_bad.chunk_by(bool::eq) {
        let end = start + alike.len();
        if alike[0] {
            let (before, after) = (start.checked_sub(1).and_then(good_s), good_s(end));
            for unbroken in intervals[start..end].chunk_by(|earlier, later| later.follows(earlier)) {
                let neighbours_s = before.or(after).zip(after.or(before));
                series.extend(stand_ins(unbroken, neighbours_s, is_first(start), rate_hz));
                start += unbroken.len();
            }
        } else {
            series.extend((start..end).map(|index| Interval {
                time_s: intervals[index].to.position / rate_hz,
                rr_ms: 1000.0 * intervals[index].seconds,
                corrected: false,
                after_gap: is_first(index),
            }));
        }
        start = end;
    }
    series
}

fn stand_ins(
    bad: &[Rr],
    neighbours_s: Option<(f64, f64)>,
    is_first: bool,
    rate_hz: f64,
) -> impl Iterator<Item = Interval> {
    let (start_s, total_s) = (bad[0].from.position / rate_hz, bad.iter().map(|rr| rr.seconds).sum::<f64>());
    let mean_s = total_s / bad.len() as f64;
    let (before_s, after_s) = neighbours_s.unwrap_or((mean_s, mean_s));
    let count = (2.0 * total_s / (before_s + after_s)).round().max(1.0);
    (1..=count as usize).map(move |number| Interval {
        time_s: start_s + total_s * number as f64 / count,
        rr_ms: 1000.0 * (before_s + (after_s - before_s) * number as f64 / (count + 1.0)),
        corrected: true,
        after_gap: is_first && number == 1,
    })
}

fn bad_intervals(intervals: &[Rr]) -> Vec<bool> {
    let may_be_sinus = |beat: &Beat| matches!(beat.class, BeatClass::Normal | BeatClass::Unknown);
    let is_ruled_out = |rr: &Rr| !(may_be_sinus(rr.from) && may_be_sinus(rr.to));
    let mut is_bad: Vec<_> = intervals.iter().map(is_ruled_out).collect();
    let candidates: Vec<_> = (0..intervals.len()).filter(|&index| !is_bad[index]).collect();
    let lengths_s: Vec<_> = candidates.iter().map(|&index| intervals[index].seconds).collect();
    for ((index, usual_s), tolerance_s) in
        candidates.into_iter().zip(running_median::<11>(&lengths_s)).zip(tolerances_s(&lengths_s))
    {
        let rr = &intervals[index];
        let before = index.checked_sub(1).filter(|&before| rr.follows(&intervals[before]));
        let after = Some(index + 1).filter(|&after| intervals.get(after).is_some_and(|next| next.follows(rr)));
        let share = |index: Option<usize>| index.map_or(1.0, |index| intervals[index].seconds / usual_s);
        let (last, this, next) = (share(before), rr.seconds / usual_s, share(after));
        let (early, late) = ((tolerance_s / usual_s).max(LEAST_EARLY), (tolerance_s / usual_s).max(LEAST_LATE));

        let is_short = rr.seconds < POSSIBLE_S.start || this < PLAUSIBLE.start || this < last.min(1.0) - early;
        let rebounds = this < last.min(1.0) - LEAST_EARLY / 2.0
            && next > 1.0
            && next - this > (REBOUND_TOLERANCES * early).min(SURE_REBOUND);
        if is_short || rebounds {
            // The stray beat ends this interval, or begins it if an extra beat split one. In doubt both neighbours go.
            let completes = |neighbour: f64| (neighbour + this - 1.0).abs() < LEAST_LATE;
            let partners = [before.filter(|_| completes(last)), after.filter(|_| completes(next) || !completes(last))];
            partners.into_iter().flatten().for_each(|partner| is_bad[partner] = true);
        }
        let is_long = this > PLAUSIBLE.end || this > last.min(next).max(1.0) + late;
        is_bad[index] |= is_short || rebounds || is_long;
    }
    is_bad
}

/// For each interval, how far from the usual one it may be.
fn tolerances_s(lengths_s: &[f64]) -> impl Iterator<Item = f64> {
    const SHARING: usize = STEPS_SEEN / 2;
    (0..lengths_s.len()).step_by(SHARING).flat_map(|first| {
        let start = first.saturating_sub(SHARING / 2).min(lengths_s.len().saturating_sub(STEPS_SEEN));
        let pairs = lengths_s[start..].windows(2).take(STEPS_SEEN);
        let mut steps: Vec<_> = pairs.map(|pair| (pair[1] - pair[0]).abs()).collect();
        [if steps.is_empty() { 0.0 } else { TOLERATED_STEPS * median(&mut steps) }; SHARING]
    })
}
