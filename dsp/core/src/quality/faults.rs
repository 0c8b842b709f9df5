//! Seconds that are missing, flat or clipped.

use std::ops::Range;

use isoline_signal::Quality;

use crate::beats::front_end::is_present;
use crate::excerpt::LeadFacts;
use crate::simd::{Simd, extremes, simd};

/// Longer than the tip of a QRS complex.
const CLIPPED_RUN_S: f64 = 0.1;
/// More of a second than the tips of its QRS complexes take.
const CLIPPED_SHARE: f64 = 0.3;
/// A value this close to a rail, as a share of the range between them, is at the rail.
const RAIL_MARGIN: f32 = 0.002;
/// A signal with no noise is flat between its beats, but not for this long even at 15 bpm.
const LONGEST_REST_S: f64 = 3.9;
/// Such a rest starts and ends with steps below this share of the signal's peak-to-peak size, and a dropout rarely does.
const GENTLE_STEP: f32 = 0.02;
/// An extreme value that fills this share of the surroundings is such a signal's baseline.
const BASELINE_SHARE: f64 = 0.25;

#[inline(always)]
fn count(samples: &[f32], test: impl Fn(f32) -> bool) -> f64 {
    crate::simd::count(samples, test).into()
}

fn longest_run(samples: &[f32], test: impl Fn(f32) -> bool) -> f64 {
    samples.split(|&x| !test(x)).map(<[f32]>::len).max().unwrap_or(0) as f64
}

#[simd]
pub fn find<S: Simd>(simd: S, samples: &[f32], span: Range<usize>, rate_hz: f64, lead: &LeadFacts) -> Option<Quality> {
    let second = samples.get(span.clone()).unwrap_or_default();
    let present = count(second, is_present);
    if present == 0.0 || 2.0 * present < second.len() as f64 {
        return Some(Quality::Off);
    }
    let [low, high] = extremes(simd, second);
    let clipped_run = (CLIPPED_RUN_S * rate_hz).max(2.0);
    if let Some([bottom, top]) = lead.rails {
        // A wide converter's margin could hold the whole ECG.
        let margin = (RAIL_MARGIN * (top - bottom)).min(if lead.calibrated { 0.02 } else { 8.0 });
        let at = |rail: f32| move |x: f32| (x - rail).abs() <= margin;
        let at_rail = |x: f32| at(bottom)(x) | at(top)(x);
        if [bottom, top].into_iter().any(|rail| at(rail)(low) && at(rail)(high)) {
            return Some(Quality::Off);
        }
        let railed = if at_rail(low) || at_rail(high) { count(second, at_rail) } else { 0.0 };
        if railed > CLIPPED_SHARE * present || (railed > clipped_run && longest_run(second, at_rail) > clipped_run) {
            return Some(Quality::Clipped);
        }
    }
    if low == high {
        return is_dead(simd, samples, span.start, low, rate_hz).then_some(Quality::Off);
    }
    // An amplifier can saturate short of the rails, and many files do not state them.
    let is_ceiling = |level: f32| {
        let at_level = |x: f32| x == level;
        count(second, at_level) > clipped_run
            && longest_run(second, at_level) > clipped_run
            && extremes(simd, samples).contains(&level)
            && count(samples, at_level) < BASELINE_SHARE * count(samples, is_present)
            && has_many_levels(second, high - low)
    };
    (is_ceiling(low) || is_ceiling(high)).then_some(Quality::Clipped)
}

/// A quiet baseline that flickers in the converter's last bits also rests on its extremes.
fn has_many_levels(second: &[f32], peak_to_peak: f32) -> bool {
    second.windows(2).map(|pair| (pair[1] - pair[0]).abs()).any(|step| step > 0.0 && step < 0.1 * peak_to_peak)
}

/// Whether the flat stretch around `inside` is more than the rest between two noiseless beats.
fn is_dead<S: Simd>(simd: S, samples: &[f32], inside: usize, level: f32, rate_hz: f64) -> bool {
    let differs = |x: &f32| is_present(*x) && *x != level;
    let before = samples[..inside].iter().rposition(differs);
    let after = samples[inside..].iter().position(differs).map(|at| at + inside);
    let [low, high] = extremes(simd, samples);
    let flat = count(&samples[before.unwrap_or(0)..after.unwrap_or(samples.len())], is_present);
    low == high
        || flat > LONGEST_REST_S * rate_hz
        || before.into_iter().chain(after).any(|edge| (samples[edge] - level).abs() > GENTLE_STEP * (high - low))
}
