//! A peak of the envelope with its surroundings, and what can be said of it without knowing the beats before.

use super::front_end::FrontEnd;
use super::templates::{CANDIDATE_AT, Match, STRETCH};
use super::tracker::{REFRACTORY_TICKS, share};
use crate::features::feature_list;
use crate::simd::*;

/// How much of what follows a candidate is awaited.
pub const AHEAD_TICKS: usize = 32;
/// The surroundings that give a candidate its scale.
pub const CONTEXT_TICKS: usize = 256;
/// The R peak is sought this far from the candidate.
const R_REACH_TICKS: usize = 6;
/// A shape that may recur reaches this far to either side.
const TWIN_REACH_TICKS: usize = 12;
/// The signal's slopes are taken between the means of so many ticks, from 0.43 s before a candidate to 0.37 s after.
pub const SLOPES: usize = 24;
const SLOPE_TICKS: usize = 4;
pub const LEVEL_BEFORE_TICKS: usize = 54;
const LEVEL_TICKS: usize = (SLOPES + 1) * SLOPE_TICKS;
/// The unfiltered samples are looked at this far to either side, and as far again twice over for their surroundings.
const SPIKE_REACH_TICKS: i64 = 6;
const SHAPE_FEATURES: usize = 17;
const ENVELOPE_FEATURES: usize = 24;
const NEAR_TICKS: usize = 4 * ENVELOPE_FEATURES;

feature_list! {
    pub struct OwnFeatures {
        height_to_peak: f32,
        mean_to_height: f32,
        height_to_near_peak: f32,
        near_mean_to_height: f32,
        height_to_earlier_peak: f32,
        height_to_older_peak: f32,
        unfiltered_to_resampled: f32,
        unfiltered_to_height: f32,
        unfiltered_before: f32,
        unfiltered_after: f32,
        wave: [f32; SHAPE_FEATURES],
        envelope: [f32; ENVELOPE_FEATURES],
    }
}

/// A candidate's peak-to-peak size. The resampler takes out much of a pacing spike or of hum, and little of a QRS.
#[derive(Clone, Copy)]
pub struct Ranges {
    pub unfiltered: f32,
    pub resampled: f32,
}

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
    pub level: &'a [f32; LEVEL_TICKS],
    pub matches: [Match; 2],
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

    #[inline(always)]
    pub fn ranges<S: Simd>(&self, simd: S, front_end: &FrontEnd) -> Ranges {
        let reach = SPIKE_REACH_TICKS as usize;
        Ranges {
            unfiltered: front_end.sample_range(simd, self.tick - SPIKE_REACH_TICKS..self.tick + SPIKE_REACH_TICKS),
            resampled: peak_to_peak(simd, &self.level[LEVEL_BEFORE_TICKS - reach..=LEVEL_BEFORE_TICKS + reach]),
        }
    }

    #[inline(always)]
    pub fn slopes(&self) -> [f32; SLOPES] {
        let (parts, mut slopes) = (self.level.as_chunks::<SLOPE_TICKS>().0, [0.0; SLOPES]);
        for (i, slope) in slopes.iter_mut().enumerate() {
            let steps: [f32; SLOPE_TICKS] = std::array::from_fn(|tick| parts[i + 1][tick] - parts[i][tick]);
            *slope = ((steps[0] + steps[2]) + (steps[1] + steps[3])) / SLOPE_TICKS as f32;
        }
        slopes
    }

    /// `side` is 1 if its peak points up and −1 if down.
    #[inline(always)]
    pub fn describe<S: Simd>(&self, simd: S, front_end: &FrontEnd, side: f32, ranges: Ranges) -> OwnFeatures {
        let &Self { tick, height, envelope, .. } = self;
        let near = &envelope[envelope.len() - NEAR_TICKS..][..NEAR_TICKS];
        let earlier = &envelope[envelope.len() - AHEAD_TICKS - 216..][..200];
        let (older_peak, newer_peak) = (highest(simd, &earlier[..104]), highest(simd, &earlier[104..]));
        let Ranges { unfiltered, resampled } = ranges;
        let before = front_end.sample_range(simd, tick - 3 * SPIKE_REACH_TICKS..tick - SPIKE_REACH_TICKS);
        let after = front_end.sample_range(simd, tick + SPIKE_REACH_TICKS..tick + 3 * SPIKE_REACH_TICKS);
        let (wave, upright) = (&self.wave[self.at + 1 - SHAPE_FEATURES..][..2 * SHAPE_FEATURES], side / height);
        OwnFeatures {
            height_to_peak: share(height, highest(simd, self.context)),
            mean_to_height: share(self.mean_envelope(simd), height),
            height_to_near_peak: share(height, highest(simd, near)),
            near_mean_to_height: share(sum(simd, near) / NEAR_TICKS as f32, height),
            height_to_earlier_peak: share(height, older_peak.max(newer_peak)),
            // One artefact is in only one half of the past.
            height_to_older_peak: share(height, older_peak.min(newer_peak)),
            unfiltered_to_resampled: share((unfiltered - resampled).max(0.0), 0.4 * resampled),
            unfiltered_to_height: share(unfiltered, 3.0 * height),
            unfiltered_before: share(before, unfiltered),
            unfiltered_after: share(after, unfiltered),
            wave: std::array::from_fn(|i| (wave[2 * i] * upright).clamp(-2.0, 2.0)),
            envelope: std::array::from_fn(|i| share(near[4 * i + 3], height)),
        }
    }

    /// The best similarity of its wave to another part of the surroundings.
    #[simd]
    pub fn recurrence<S: Simd>(&self, simd: S) -> f32 {
        const TAPS: usize = 2 * TWIN_REACH_TICKS + 1;
        let start = self.at - TWIN_REACH_TICKS;
        let shape = &self.wave[start..][..TAPS];
        let (energy, mut best) = (dot(simd, shape, shape) + f32::MIN_POSITIVE, splat(simd, 0.0));
        for first in (0..=CONTEXT_TICKS - TAPS).step_by(LANES) {
            let (mut products, mut energies) = (splat(simd, 0.0), splat(simd, energy));
            for (tap, value) in shape.iter().enumerate() {
                let other = load(simd, self.wave, first + tap);
                products = other.mul_add(*value, products);
                energies = other.mul_add(other, energies);
            }
            let is_itself = (ramp(simd) + (first as f32 - start as f32)).abs().simd_lt(REFRACTORY_TICKS as f32);
            best = is_itself.select(best, best.max((products + products) / energies));
        }
        best.reduce_max()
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
