//! Patterns of ectopic beats.

use std::ops::Range;

use isoline_signal::{Beat, BeatClass, Condition, Episode, stretches};

use super::rate::FAST_RR_S;
use super::{duration_s, spanning};
use crate::rr::Rr;

const RUN_BEATS: usize = 3;
const VT_BEATS: usize = 5;
const BIGEMINY_CYCLES: usize = 3;
const TRIGEMINY_CYCLES: usize = 3;
const SHORTEST_SVT_S: f64 = 8.0;
/// At one end of SVT at least, so many intervals outside it are this much longer than as many inside.
const EDGE_INTERVALS: usize = 4;
const SVT_JUMP: f64 = 1.2;

/// No supraventricular run is reported in the `uneven` stretches, where the AV node decides when beats come.
pub fn episodes(intervals: &[Rr], uneven: &[Range<u64>]) -> Vec<Episode> {
    let mut found = Vec::new();
    for unbroken in intervals.chunk_by(|earlier, later| later.follows(earlier)) {
        found.extend(ventricular_runs(unbroken));
        let runs = supraventricular_runs(unbroken).map(|run| spanning(Condition::SupraventricularRun, run));
        found.extend(runs.filter(|run| !stretches::touch(uneven, &run.samples)));
        found.extend(bigeminy(unbroken));
        found.extend(trigeminy(unbroken));
    }
    found
}

/// The sustained supraventricular runs. One that the rate glides into and out of is sinus tachycardia.
pub fn svt(intervals: &[Rr]) -> Vec<Range<u64>> {
    let mean_s = |part: &[Rr]| duration_s(part) / part.len() as f64;
    let is_abrupt = |run: &[Rr]| {
        let start = intervals.partition_point(|rr| rr.index < run[0].index);
        let end = start + run.len();
        let before = &intervals[start.saturating_sub(EDGE_INTERVALS)..start];
        let after = &intervals[end..intervals.len().min(end + EDGE_INTERVALS)];
        let edges = [(before, &run[..EDGE_INTERVALS]), (after, &run[run.len() - EDGE_INTERVALS..])];
        edges.iter().any(|(outside, inside)| mean_s(outside) >= SVT_JUMP * mean_s(inside))
    };
    let runs = intervals.chunk_by(|earlier, later| later.follows(earlier)).flat_map(supraventricular_runs);
    let sustained = runs.filter(|run| duration_s(run) >= SHORTEST_SVT_S && is_fast(run));
    let abrupt = sustained.filter(|run| run.len() + EDGE_INTERVALS > intervals.len() || is_abrupt(run));
    abrupt.map(|run| spanning(Condition::SupraventricularRun, run).samples).collect()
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

fn supraventricular_runs<'a, 'b>(intervals: &'a [Rr<'b>]) -> impl Iterator<Item = &'a [Rr<'b>]> {
    let is_member = |index: usize| {
        [intervals[index].from, intervals[index].to].iter().all(|beat| beat.class == BeatClass::Supraventricular)
    };
    runs(intervals, is_member).filter(|run| run.windows(RUN_BEATS - 1).any(is_fast))
}

fn bigeminy(intervals: &[Rr]) -> impl Iterator<Item = Episode> {
    let alternates = |index: usize| is_ventricular(intervals[index].from) != is_ventricular(intervals[index].to);
    let cycles = |run: &[Rr]| run.iter().filter(|rr| is_ventricular(rr.to)).count();
    let long = runs(intervals, alternates).filter(move |run| cycles(run) >= BIGEMINY_CYCLES);
    long.map(|run| spanning(Condition::Bigeminy, run))
}

/// From the first to the last of the ventricular beats that each come third.
fn trigeminy(intervals: &[Rr]) -> Vec<Episode> {
    let ventricular: Vec<_> = (0..intervals.len()).filter(|index| is_ventricular(intervals[*index].to)).collect();
    let long = ventricular.chunk_by(|earlier, later| later - earlier == 3).filter(|run| run.len() >= TRIGEMINY_CYCLES);
    long.map(|run| spanning(Condition::Trigeminy, &intervals[run[0] + 1..=run[run.len() - 1]])).collect()
}
