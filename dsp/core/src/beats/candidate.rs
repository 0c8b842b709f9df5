//! A peak of the envelope with its surroundings, and what can be said of it without knowing the beats before.

use std::ops::RangeInclusive;

use super::templates::{CANDIDATE_AT, Match, STRETCH};
use super::tracker::REFRACTORY_TICKS;
use crate::simd::*;

/// How much of what follows a candidate is awaited.
pub const AHEAD_TICKS: usize = 32;
/// The surroundings that give a candidate its scale.
pub const CONTEXT_TICKS: usize = 256;
/// The R peak is sought this far from the candidate.
const R_REACH_TICKS: usize = 6;
/// A shape recurs if the wave this far to either side of it has so close a similarity elsewhere in the surroundings.
const TWIN_REACH_TICKS: usize = 16;
const TWIN_SIMILARITY: f32 = 0.85;
/// A run is three cycles in a row, at 100 to 270 bpm, of this similarity. A faster one is flutter, which has no beats.
const RUN_TICKS: RangeInclusive<usize> = 28..=75;
const RUN_SIMILARITY: f32 = 0.88;
/// Its beat is the highest peak of the cycle, or nearly.
const RUN_PEAK_SHARE: f32 = 0.85;
/// Cycles that are so alike have envelopes of at least this share of each other, which is much quicker to see.
const RUN_ECHO_SHARE: f32 = 0.5;

pub struct Candidate<'a> {
    pub tick: i64,
    pub height: f32,
    /// The envelope up to the end of what is awaited.
    pub envelope: &'a [f32],
    /// The envelope and the wave in the surroundings, where in them the candidate is, and how much of them is signal.
    pub context: &'a [f32; CONTEXT_TICKS],
    pub wave: &'a [f32; CONTEXT_TICKS],
    pub at: usize,
    pub seen_ticks: f32,
    pub stretch: &'a [f32; STRETCH],
    /// With one more tick at either end.
    pub wide_stretch: &'a [f32; STRETCH + 2],
    pub matches: [Match; 2],
}

#[inline(always)]
fn are_alike<S: Simd>(simd: S, a: &[f32], b: &[f32], similarity: f32) -> bool {
    2.0 * dot(simd, a, b) > similarity * (dot(simd, a, a) + dot(simd, b, b))
}

impl Candidate<'_> {
    #[inline(always)]
    pub fn mean_envelope<S: Simd>(&self, simd: S) -> f32 {
        sum(simd, self.context) / self.seen_ticks
    }

    /// The lowest and the highest point near the candidate, as indices into the stretch.
    #[inline(always)]
    pub fn extremes<S: Simd>(&self, simd: S) -> [usize; 2] {
        let (first, second) = (CANDIDATE_AT - R_REACH_TICKS, CANDIDATE_AT + R_REACH_TICKS + 1 - LANES);
        let (early, late) = (load(simd, self.stretch, first), load(simd, self.stretch, second));
        let mut places = [0; 2];
        for (place, value) in places.iter_mut().zip([early.min(late).reduce_min(), early.max(late).reduce_max()]) {
            let found = early.simd_eq(value).to_bitmask() << first | late.simd_eq(value).to_bitmask() << second;
            *place = (found.trailing_zeros() as usize).min(CANDIDATE_AT + R_REACH_TICKS);
        }
        places
    }

    #[simd]
    pub fn recurs<S: Simd>(&self, simd: S) -> bool {
        let start = self.at - TWIN_REACH_TICKS;
        let shape = &self.wave[start..=self.at + TWIN_REACH_TICKS];
        for (other_start, other) in self.wave.windows(shape.len()).enumerate() {
            if other_start.abs_diff(start) >= REFRACTORY_TICKS as usize
                && are_alike(simd, shape, other, TWIN_SIMILARITY)
            {
                return true;
            }
        }
        false
    }

    /// Whether it is the beat of the third like cycle in a row, of at most `longest` ticks.
    #[simd]
    pub fn ends_run<S: Simd>(&self, simd: S, longest: usize) -> bool {
        let &Self { height, at, wave, envelope, .. } = self;
        let place = envelope.len() - 1 - AHEAD_TICKS;
        let is_highest = |ticks: usize| RUN_PEAK_SHARE * highest(simd, &envelope[place + 1 - ticks..]) <= height;
        if !is_highest(REFRACTORY_TICKS as usize) {
            return false;
        }
        for period in REFRACTORY_TICKS as usize..=longest.min(*RUN_TICKS.end()).min((at + TWIN_REACH_TICKS) / 3) {
            let cycle = |back: usize| &wave[at + TWIN_REACH_TICKS - (back + 1) * period..][..period];
            if envelope[place - period] > RUN_ECHO_SHARE * height
                && are_alike(simd, cycle(0), cycle(1), RUN_SIMILARITY)
                && are_alike(simd, cycle(1), cycle(2), RUN_SIMILARITY)
            {
                return RUN_TICKS.contains(&period) && is_highest(period);
            }
        }
        false
    }

    /// The time in ticks of the vertex of a parabola through a peak of the stretch.
    #[inline(always)]
    pub fn vertex(&self, peak: usize) -> f64 {
        let [before, at, after] = [self.stretch[peak - 1], self.stretch[peak], self.stretch[peak + 1]];
        let shift = 0.5 * (before - after) / (before + after - 2.0 * at);
        let shift = if shift.is_finite() { shift.clamp(-0.5, 0.5) } else { 0.0 };
        (self.tick + peak as i64 - CANDIDATE_AT as i64) as f64 + f64::from(shift)
    }
}
