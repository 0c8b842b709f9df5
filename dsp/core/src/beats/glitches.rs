//! Takes out single samples that are far from their neighbours, as a garbled number or a marker value is.
//!
//! The filters would spread one over 0.2 s, where it hides any beat.

use crate::simd::*;

/// A sample is judged by so many to either side.
pub const REACH: usize = 2;
/// Below this rate a QRS complex can be a single sample.
pub const MIN_RATE_HZ: f64 = 100.0;
/// A glitch is a step of so many times those around it together.
const STEP_RATIO: f32 = 12.0;

/// Mends all but the first and the last `REACH` samples.
#[inline(always)]
pub fn mend<S: Simd>(simd: S, samples: &mut [f32]) {
    let mut start = 0;
    while let Some(window) = samples[start..].first_chunk_mut::<{ LANES + 2 * REACH }>() {
        let (before, after) = (load(simd, window, 1), load(simd, window, 3));
        let around =
            (before - load(simd, window, 0)).abs() + (after - before).abs() + (load(simd, window, 4) - after).abs();
        if ((load(simd, window, 2) - before).abs().simd_gt(around * STEP_RATIO) & around.simd_gt(0.0)).any_true() {
            mend_each(window);
        }
        start += LANES;
    }
    mend_each(&mut samples[start..]);
}

fn mend_each(samples: &mut [f32]) {
    for at in REACH..samples.len().saturating_sub(REACH) {
        let (before, after) = (samples[at - 1], samples[at + 1]);
        let around = (before - samples[at - 2]).abs() + (after - before).abs() + (samples[at + 2] - after).abs();
        // On a flat line, the converter's last bit would pass for a glitch.
        if (samples[at] - before).abs() > around * STEP_RATIO && around > 0.0 {
            samples[at] = 0.5 * (before + after);
        }
    }
}
