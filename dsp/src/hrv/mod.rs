//! Heart-rate variability, and the breathing rate.

use std::ops::Range;

use isoline_signal::Beat;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Hrv {
    pub mean_rr_ms: Option<f64>,
    pub sdnn_ms: Option<f64>,
    pub rmssd_ms: Option<f64>,
    pub pnn50_pct: Option<f64>,
    pub lf_ms2: Option<f64>,
    pub hf_ms2: Option<f64>,
    pub sd1_ms: Option<f64>,
    pub sd2_ms: Option<f64>,
    pub dfa_alpha1: Option<f64>,
    /// The share of intervals that were artefacts or ectopic.
    pub corrected_pct: Option<f64>,
}

impl Hrv {
    /// `unreadable` are the stretches of noise and the gaps, in order and apart.
    pub fn of(_beats: &[Beat], _unreadable: &[Range<u64>], _rate_hz: f64) -> Self {
        Self::default()
    }
}

/// Breaths a minute. `sizes` has the height of each beat's QRS, NaN where unknown, or is empty.
pub fn breathing_rate(_beats: &[Beat], _sizes: &[f32], _unreadable: &[Range<u64>], _rate_hz: f64) -> Option<f64> {
    None
}
