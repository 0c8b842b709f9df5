//! Patterns of ectopic beats.

use isoline_signal::{Beat, BeatClass, Condition, Episode};

use super::rate::FAST_RR_S;
use super::{duration_s, spanning};
use crate::rr::Rr;

const RUN_BEATS: usize = 3;
const VT_BEATS: usize = 5;
const BIGEMINY_CYCLES: usize = 3;

/// Every beat of AF is supraventricular, so no such run is reported inside the ordered episodes of `af`.
pub fn episodes(intervals: &[Rr], af: &[Episode]) -> Vec<Episode> {
    let is_in_af = |run: &Episode| {
        let next = af.get(af.partition_point(|it| it.samples.end <= run.samples.start));
        next.is_some_and(|it| it.samples.start < run.samples.end)
    };
    let mut found = Vec::new();
    for unbroken in intervals.chunk_by(|earlier, later| later.follows(earlier)) {
        found.extend(ventricular_runs(unbroken));
        found.extend(supraventricular_runs(unbroken).filter(|run| !is_in_af(run)));
        found.extend(bigeminy(unbroken));
    }
    found
}

fn is_ventricular(beat: &Beat) -> bool {
    beat.class == BeatClass::Ventricular
}

fn is_fast(intervals: &[Rr]) -> bool {
    duration_s(intervals) < FAST_RR_S * intervals.len() as f64
}

fn ventricular_beats(run: &[Rr]) -> usize {
    usize::from(is_ventricular(run[0].from)) + run.iter().filter(|rr| is_ventricular(rr.to)).count()
}

/// The longest slices in which every index is a member.
fn runs<'a, 'b>(intervals: &'a [Rr<'b>], is_member: impl Fn(usize) -> bool) -> impl Iterator<Item = &'a [Rr<'b>]> {
    let mut end = 0;
    std::iter::from_fn(move || {
        let start = (end..intervals.len()).find(|&index| is_member(index))?;
        end = (start..intervals.len()).find(|&index| !is_member(index)).unwrap_or(intervals.len());
        Some(&intervals[start..end])
    })
}

fn ventricular_runs(intervals: &[Rr]) -> impl Iterator<Item = Episode> {
    let is_wide = |beat: &Beat| matches!(beat.class, BeatClass::Ventricular | BeatClass::Fusion);
    // One captured or misjudged beat, with three ventricular ones to either side, does not end a tachycardia.
    let is_stray = move |beat: usize| {
        let around = beat.checked_sub(RUN_BEATS).and_then(|first| intervals.get(first..beat + RUN_BEATS));
        around.is_some_and(|around| ventricular_beats(around) == 2 * RUN_BEATS && is_fast(around))
    };
    let is_member = move |index: usize| match (is_wide(intervals[index].from), is_wide(intervals[index].to)) {
        (true, true) => true,
        (true, false) => is_stray(index + 1),
        (false, true) => is_stray(index),
        (false, false) => false,
    };
    runs(intervals, is_member).filter(|run| ventricular_beats(run) >= RUN_BEATS).map(|run| {
        let is_vt = run.windows(VT_BEATS - 1).any(is_fast);
        spanning(if is_vt { Condition::Vt } else { Condition::VentricularRun }, run)
    })
}

fn supraventricular_runs(intervals: &[Rr]) -> impl Iterator<Item = Episode> {
    let is_member = |index: usize| {
        [intervals[index].from, intervals[index].to].iter().all(|beat| beat.class == BeatClass::Supraventricular)
    };
    let fast = runs(intervals, is_member).filter(|run| run.windows(RUN_BEATS - 1).any(is_fast));
    fast.map(|run| spanning(Condition::SupraventricularRun, run))
}

fn bigeminy(intervals: &[Rr]) -> impl Iterator<Item = Episode> {
    let alternates = |index: usize| is_ventricular(intervals[index].from) != is_ventricular(intervals[index].to);
    let cycles = |run: &[Rr]| run.iter().filter(|rr| is_ventricular(rr.to)).count();
    let long = runs(intervals, alternates).filter(move |run| cycles(run) >= BIGEMINY_CYCLES);
    long.map(|run| spanning(Condition::Bigeminy, run))
}
