//! What only the unfiltered samples of a second show: hum, hiss, clipping and a converter that repeats itself.

use super::features::median;
use crate::simd::*;

/// A moment holds a cycle of the mains, and little of any wave but the QRS.
const MOMENT_S: f64 = 0.025;
/// This lies between the half periods of 50 and 60 Hz.
const HALF_MAINS_S: f64 = 0.009;
/// Over that time a signal of pure hum changes by nearly twice its deviation, white noise by 1.4 times, and an ECG by less.
const HUM_CHANGE: f32 = 1.55;
/// A sine wave spans 2.83 deviations. Hum that spans no more than this has no QRS standing out of it.
const SWAMPED_SPAN: f32 = 3.1;

#[derive(Clone, Copy, Default)]
pub struct RawSecond {
    /// The typical peak-to-peak size within a moment.
    pub fuzz: f32,
    /// The share of the moments in which the value does not change at all.
    pub constant_share: f32,
    /// The share of the samples that lie at the second's lowest or highest value.
    pub extreme_share: f32,
    /// It is mains hum and nothing else, as from an electrode that hangs in the air.
    pub is_swamped: bool,
}

impl RawSecond {
    #[simd]
    pub fn of<S: Simd>(simd: S, second: &[f32], rate_hz: f64) -> Self {
        let window = ((MOMENT_S * rate_hz).ceil() as usize).max(2);
        let mut sizes = Vec::with_capacity(second.len() / window);
        for moment in second.chunks_exact(window).step_by(2) {
            sizes.extend(Some(peak_to_peak(simd, moment)).filter(|size| *size >= 0.0));
        }
        let [low, high] = extremes(simd, second);
        let margin = 0.01 * (high - low);
        let extreme = count(second, |x| (x <= low + margin) | (x >= high - margin));
        let fuzz = median(&mut sizes);
        Self {
            fuzz,
            constant_share: count(&sizes, |size| size == 0.0) as f32 / sizes.len().max(1) as f32,
            extreme_share: extreme as f32 / second.len().max(1) as f32,
            is_swamped: fuzz > 0.5 * (high - low) && is_swamped(second, high - low, rate_hz),
        }
    }
}

/// At a low sample rate the hum's harmonics fold into the band of the QRS, where no filter can tell them from a heart.
fn is_swamped(second: &[f32], span: f32, rate_hz: f64) -> bool {
    let mean = second.iter().map(|x| x - second[0]).sum::<f32>() / second.len() as f32 + second[0];
    let variance = second.iter().map(|x| (x - mean).powi(2)).sum::<f32>() / second.len() as f32;
    let change = |lag: usize| {
        let later = second.get(lag.max(1)..).unwrap_or_default();
        second.iter().zip(later).map(|(early, late)| (late - early).powi(2)).sum::<f32>() / later.len() as f32
    };
    let lag = (HALF_MAINS_S * rate_hz) as usize;
    change(lag).max(change(lag + 1)) > HUM_CHANGE.powi(2) * variance && span.powi(2) < SWAMPED_SPAN.powi(2) * variance
}
