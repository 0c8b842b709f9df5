//! Tells a beat from what the filters leave of mains hum.
//!
//! The detector has no scale, so in pure hum it would take the last ripple for a signal. Only the unfiltered samples
//! show how small that ripple is.

use crate::simd::*;

/// Longer than a cycle of the mains.
const WINDOW_S: f64 = 0.025;
/// To either side. A QRS complex leaves some of these windows quiet, and hum leaves none.
const WINDOWS: usize = 4;
/// The most of the hum's peak-to-peak size that passes the filters: in its steady course, and where it starts or stops.
const STEADY_RESIDUE: f32 = 0.002;
const EDGE_RESIDUE: f32 = 0.25;

/// Whether hum alone could give the envelope this height at the sample `at`.
#[inline(always)]
pub fn explains<S: Simd>(simd: S, samples: &[f32], rate_hz: f64, at: usize, height: f32) -> bool {
    let window = (WINDOW_S * rate_hz).ceil() as usize;
    let reach = WINDOWS * window;
    let nearby = &samples[at.saturating_sub(reach)..samples.len().min(at + reach)];
    let residue = if nearby.len() < 2 * reach { EDGE_RESIDUE } else { STEADY_RESIDUE };
    let mut rest = nearby;
    while let Some((first, later)) = rest.split_at_checked(window) {
        if height >= residue * peak_to_peak(simd, first) {
            return false;
        }
        rest = later;
    }
    nearby.len() >= window
}
