//! Episodes of rhythm, from beats alone.

use std::ops::Range;

use isoline_signal::{Beat, Episode};

/// `unreadable` are the stretches of noise and the gaps, in order and apart. The episodes are in order of their start.
pub fn episodes(_beats: &[Beat], _unreadable: &[Range<u64>], _rate_hz: f64) -> Vec<Episode> {
    Vec::new()
}
