//! AV block of the second and the third degree.

use std::ops::Range;

use isoline_signal::{BeatClass, Condition, stretches};

use super::{Beats, spanning};
use crate::rr::Rr;

/// A wave that matches a P wave this well is one.
const LEAST_BLOCKED_LIKENESS: f32 = 0.85;
const LEAST_WANDERING_LIKENESS: f32 = 0.75;
/// At the end of a Wenckebach cycle a worse match will do, and a very good one needs no second.
const LEAST_WENCKEBACH_LIKENESS: f32 = 0.55;
const LONE_LIKENESS: f32 = 0.9;
/// The pause of such a cycle and its other intervals, as multiples of the last interval before the pause.
const WENCKEBACH_PAUSE: Range<f64> = 1.45..2.0;
const WENCKEBACH_OTHERS: Range<f64> = 0.93..1.17;
/// The blocked P waves of one episode are at most so many intervals apart, and a lone one stands for so many.
const LONGEST_CYCLE: usize = 12;
const USUAL_CYCLE: usize = 3;
/// An interval that hides a P wave is this much longer than one that does not.
const DROP_RATIO: f64 = 1.15;
/// Without such a drop the block is 2:1, which a U wave can mimic now and then. It takes so many intervals in a row.
const FEWEST_TWO_TO_ONE: usize = 4;
/// An escape rhythm is slow and steady. It is judged over so many intervals, or over all if there are fewer.
const SHORTEST_ESCAPE_S: f64 = 0.95;
const ESCAPE_STEP: f64 = 0.05;
const ESCAPE_INTERVALS: usize = 8;
const FEWEST_ESCAPE_INTERVALS: usize = 4;
/// The P wave has moved in at least this share of them, and repeats before the QRS by no more than this.
const LEAST_WANDERING_SHARE: f32 = 0.37;
const MOST_P_REPEAT: f32 = 0.5;

/// The stretches in which some P waves are conducted and some are not.
pub fn second_degree(beats: &Beats, intervals: &[Rr]) -> Vec<Range<u64>> {
    let hides_p = |rr: &Rr| beats.atria(rr.index).blocked_p() >= LEAST_BLOCKED_LIKENESS && !beats.is_paced(rr.index);
    let is_wenckebach = |place: usize, likeness| {
        let atria = beats.atria(intervals[place].index);
        atria.resets_pr() && atria.blocked_p() >= likeness && is_timed_as_wenckebach(intervals, place)
    };
    let is_drop = |place: usize| {
        let (rr, around) = (&intervals[place], &intervals[place.saturating_sub(1)..intervals.len().min(place + 2)]);
        // The pause after a ventricular beat hides a P wave too.
        (hides_p(rr) || is_wenckebach(place, LEAST_WENCKEBACH_LIKENESS))
            && [rr.from, rr.to].iter().all(|beat| beat.class != BeatClass::Ventricular)
            && around.iter().filter(|other| rr.seconds > DROP_RATIO * other.seconds).count() + 1 == around.len()
    };
    let is_two_to_one = |place: usize| {
        let near = place.saturating_sub(FEWEST_TWO_TO_ONE - 1)..intervals.len().min(place + FEWEST_TWO_TO_ONE);
        hides_p(&intervals[place]) && intervals[near].windows(FEWEST_TWO_TO_ONE).any(|run| run.iter().all(hides_p))
    };
    let blocked: Vec<_> = (0..intervals.len()).filter(|place| is_drop(*place) || is_two_to_one(*place)).collect();
    let is_near = |earlier: &usize, later: &usize| intervals[*later].index - intervals[*earlier].index <= LONGEST_CYCLE;
    let is_sure = |places: &&[usize]| places.len() > 1 || is_wenckebach(places[0], LONE_LIKENESS);
    let with_cycles = |places: &[usize]| {
        // The beats that lead up to the first blocked P wave, and those after the last, belong to the same pattern.
        let (first, last) = (places[0], places[places.len() - 1]);
        let cycle = places.windows(2).map(|pair| pair[1] - pair[0]).min().unwrap_or(USUAL_CYCLE);
        let is_beside = |place: &usize, end: usize| intervals[*place].index.abs_diff(intervals[end].index) <= cycle;
        let start = (first.saturating_sub(cycle)..first).find(|place| is_beside(place, first)).unwrap_or(first);
        let end = (last..intervals.len().min(last + cycle + 1)).rfind(|place| is_beside(place, last)).unwrap_or(last);
        spanning(Condition::AvBlock, &intervals[start..=end]).samples
    };
    stretches::joined(blocked.chunk_by(is_near).filter(is_sure).map(with_cycles))
}

/// Whether the beats before a pause came on time. After an early beat, the T wave can pass for a blocked P wave.
fn is_timed_as_wenckebach(intervals: &[Rr], pause: usize) -> bool {
    let Some(last) = pause.checked_sub(1).map(|last| intervals[last].seconds) else { return false };
    let beside_last = |place: Option<usize>| Some(intervals.get(place?)?.seconds / last);
    WENCKEBACH_PAUSE.contains(&(intervals[pause].seconds / last))
        && [pause.checked_sub(2), Some(pause + 1)]
            .into_iter()
            .filter_map(beside_last)
            .all(|it| WENCKEBACH_OTHERS.contains(&it))
}

/// The stretches in which the ventricles beat slowly and steadily, with no regard to the P waves.
pub fn third_degree(beats: &Beats, intervals: &[Rr]) -> Vec<Range<u64>> {
    let is_escape = |earlier: &Rr, later: &Rr| {
        later.seconds >= SHORTEST_ESCAPE_S
            && (later.seconds - earlier.seconds).abs() <= ESCAPE_STEP * later.seconds
            && later.index - earlier.index <= ESCAPE_INTERVALS
            && !beats.is_paced(later.index)
    };
    let is_dissociated = |run: &&[Rr]| {
        let atria = run.iter().map(|rr| beats.atria(rr.index));
        let wandering = atria.clone().filter(|it| it.wandering_p() >= LEAST_WANDERING_LIKENESS).count();
        wandering as f32 >= LEAST_WANDERING_SHARE * run.len() as f32
            && atria.map(|it| it.p_repeat()).sum::<f32>() <= MOST_P_REPEAT * run.len() as f32
    };
    let width = intervals.len().clamp(FEWEST_ESCAPE_INTERVALS, ESCAPE_INTERVALS);
    let mut found = Vec::new();
    for steady in intervals.chunk_by(is_escape) {
        // The P waves may hide in the QRS and the T wave for a while.
        let mut last_end = None;
        for run in steady.windows(width).filter(is_dissociated) {
            let samples = spanning(Condition::AvBlock, run).samples;
            let is_close = |end: &u64| samples.start <= end + 2 * (samples.end - samples.start);
            let start =
                last_end.replace(samples.end).filter(is_close).map_or(samples.start, |end| end.min(samples.start));
            stretches::add(&mut found, start..samples.end);
        }
    }
    found
}
