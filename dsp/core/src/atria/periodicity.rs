//! The autocorrelation of what lies between the QRS complexes, at the periods of flutter.

use std::ops::RangeInclusive;

use crate::simd::*;

/// In cells: 350 to 220 waves a minute.
const PERIODS: RangeInclusive<usize> = 17..=27;
/// The lags reach down to half the shortest period.
const FIRST_LAG: usize = 8;
const LAGS: usize = 3 * LANES;
const LONGEST_STRETCH: usize = 14 * LANES;
/// The weight that the sums keep from one interval to the next.
const KEPT: f32 = 0.8;
/// A lag with few pairs of cells is drawn towards zero, as if it had so many more that show nothing.
const IDLE_PAIRS: f32 = 6.0;

#[derive(Clone, Copy)]
pub struct Peak {
    /// Half of the autocorrelation at the period less that at half the period: 1 for a sine wave.
    pub height: f32,
    /// From 0 for the shortest period to 1 for the longest.
    pub period: f32,
}

/// Running sums over the last few intervals.
#[derive(Default)]
pub struct Periodicity {
    products: [f32; LAGS],
    pairs: [f32; LAGS],
    energy: f32,
    cells: f32,
}

impl Periodicity {
    /// Takes the cells from the end of one QRS to the onset of the next.
    #[inline(always)]
    pub fn add<S: Simd>(&mut self, simd: S, cells: &[f32]) -> Peak {
        if cells.len() > FIRST_LAG + 1 {
            self.accumulate(simd, &cells[cells.len().saturating_sub(LONGEST_STRETCH)..]);
        }
        let gain = self.cells / self.energy.max(1.0);
        let means: [f32; LAGS] = std::array::from_fn(|lag| self.products[lag] / (self.pairs[lag] + IDLE_PAIRS));
        let (mut best, mut best_period) = (f32::MIN, 0);
        for period in PERIODS {
            let at_half = 0.5 * (means[period / 2 - FIRST_LAG] + means[period.div_ceil(2) - FIRST_LAG]);
            if means[period - FIRST_LAG] - at_half > best {
                (best, best_period) = (means[period - FIRST_LAG] - at_half, period - PERIODS.start());
            }
        }
        Peak { height: 0.5 * gain * best, period: best_period as f32 / (PERIODS.end() - PERIODS.start()) as f32 }
    }

    #[inline(always)]
    fn accumulate<S: Simd>(&mut self, simd: S, cells: &[f32]) {
        let len = cells.len() - 1;
        let drift = (cells[len] - cells[0]) / len as f32;
        let mut slopes = [0.0; LONGEST_STRETCH + FIRST_LAG + LAGS];
        for ((slope, earlier), later) in slopes.iter_mut().zip(cells).zip(&cells[1..]) {
            *slope = later - earlier - drift;
        }
        // Steep slopes are compressed, so that the T wave does not drown the flutter waves.
        let mut sizes = splat(simd, 0.0);
        for at in (0..len).step_by(LANES) {
            sizes += load(simd, &slopes, at).abs();
        }
        let usual = sizes.reduce_sum() / len as f32;
        if !usual.is_normal() {
            return;
        }
        let mut energies = splat(simd, 0.0);
        for at in (0..len).step_by(LANES) {
            let slope = load(simd, &slopes, at);
            let compressed = slope / (slope.abs() + usual);
            energies = compressed.mul_add(compressed, energies);
            store(compressed, &mut slopes, at);
        }
        let mut products = [splat(simd, 0.0); LAGS / LANES];
        for window in slopes.windows(FIRST_LAG + LAGS).take(len - FIRST_LAG) {
            for (part, product) in products.iter_mut().enumerate() {
                *product = load(simd, window, FIRST_LAG + part * LANES).mul_add(window[0], *product);
            }
        }
        for (at, product) in (0..LAGS).step_by(LANES).zip(products) {
            let pairs = (splat(simd, len as f32 - (FIRST_LAG + at) as f32) - ramp(simd)).max(0.0);
            store(load(simd, &self.products, at).mul_add(KEPT, product), &mut self.products, at);
            store(load(simd, &self.pairs, at).mul_add(KEPT, pairs), &mut self.pairs, at);
        }
        self.energy = KEPT * self.energy + energies.reduce_sum();
        self.cells = KEPT * self.cells + len as f32;
    }
}
