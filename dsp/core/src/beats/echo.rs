//! Whether a candidate repeats a recent one, whatever the verdict on that was.
//!
//! The templates know only beats. The wide beats of a sudden run are like none of those, but they are like each other
//! and evenly spaced, which electrode motion is not.

use super::tracker::share;
use crate::features::feature_list;
use crate::simd::*;

pub const ECHO_SLOPES: usize = 2 * LANES;
const KEPT: usize = 2 * LANES;
/// An older candidate must be so much more alike for each tick, so that a run is matched with its last cycle.
const AGE_PENALTY: f32 = 0.0006;
/// Nearer than this, 190 ms, is a part of the same wave.
const YOUNGEST_TICKS: f32 = 24.0;
const OLDEST_TICKS: f32 = 1000.0;

feature_list! {
    pub struct EchoFeatures {
        similarity: f32,
        age: f32,
        /// Of the candidate that is repeated: its chance of being a beat, and its own echo.
        chance: f32,
        earlier_similarity: f32,
        age_change: f32,
        /// Whether a beat has come since that one.
        age_to_last_beat: f32,
    }
}

#[derive(Clone, Copy, Default)]
pub struct Echo {
    similarity: f32,
    age_ticks: f32,
    slot: usize,
}

/// The candidates that the network judged last.
#[derive(Clone, Default)]
pub struct Echoes {
    /// A row for each slope, with a column for each candidate.
    slopes: [[f32; KEPT]; ECHO_SLOPES],
    energies: [f32; KEPT],
    /// As of `last_tick`.
    ages_ticks: [f32; KEPT],
    chances: [f32; KEPT],
    echoes: [Echo; KEPT],
    last_tick: i64,
    next_slot: usize,
}

impl Echoes {
    #[inline(always)]
    pub fn find<S: Simd>(&self, simd: S, tick: i64, slopes: &[f32; ECHO_SLOPES]) -> Echo {
        let (energy, passed) = (dot(simd, slopes, slopes) + f32::MIN_POSITIVE, (tick - self.last_tick) as f32);
        let mut best = (f32::MIN, Echo::default());
        for at in [0, LANES] {
            let mut products = splat(simd, 0.0);
            for (row, slope) in self.slopes.iter().zip(slopes) {
                products = load(simd, row, at).mul_add(*slope, products);
            }
            let similarity = (products + products) / (load(simd, &self.energies, at) + energy);
            let ages = (load(simd, &self.ages_ticks, at) + passed).min(OLDEST_TICKS);
            let merits = ages.simd_lt(YOUNGEST_TICKS).select(splat(simd, -2.0), similarity - ages * AGE_PENALTY);
            let merit = merits.reduce_max();
            if merit > best.0 {
                let lane = merits.simd_eq(merit).to_bitmask().trailing_zeros() as usize % LANES;
                best = (merit, Echo { similarity: similarity[lane], age_ticks: ages[lane], slot: at + lane });
            }
        }
        best.1
    }

    #[inline(always)]
    pub fn describe(&self, echo: Echo, since_beat_ticks: f32) -> EchoFeatures {
        let earlier = self.echoes[echo.slot];
        EchoFeatures {
            similarity: share(0.15, 1.0 - echo.similarity.min(1.0)),
            age: share(echo.age_ticks, 75.0),
            chance: self.chances[echo.slot],
            earlier_similarity: share(0.15, 1.0 - earlier.similarity.min(1.0)),
            age_change: share((echo.age_ticks - earlier.age_ticks).abs(), 0.1 * echo.age_ticks),
            age_to_last_beat: share(echo.age_ticks, since_beat_ticks),
        }
    }

    #[inline(always)]
    pub fn learn<S: Simd>(&mut self, simd: S, tick: i64, slopes: &[f32; ECHO_SLOPES], echo: Echo, chance: f32) {
        let (slot, passed) = (self.next_slot, (tick - self.last_tick) as f32);
        self.ages_ticks.iter_mut().for_each(|age| *age += passed);
        for (row, slope) in self.slopes.iter_mut().zip(slopes) {
            row[slot] = *slope;
        }
        self.energies[slot] = dot(simd, slopes, slopes);
        self.ages_ticks[slot] = 0.0;
        self.chances[slot] = chance;
        self.echoes[slot] = echo;
        self.last_tick = tick;
        self.next_slot = (slot + 1) % KEPT;
    }
}
