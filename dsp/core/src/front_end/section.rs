//! Analogue filter sections, run as two trapezoidal integrators. Their state is a pair of capacitor voltages, so it
//! stays meaningful when a corner is moved.

use std::f64::consts::{PI, SQRT_2};

/// For each order, the frequency and Q of each pole pair of a Bessel filter that is 3 dB down at 1. Q 0 is a lone pole.
const BESSEL: [&[[f64; 2]]; 8] = [
    &[[1.0, 0.0]],
    &[[1.272_02, 0.577_35]],
    &[[1.322_676, 0.0], [1.447_617, 0.691_047]],
    &[[1.430_172, 0.521_935], [1.603_358, 0.805_538]],
    &[[1.502_316, 0.0], [1.556_347, 0.563_536], [1.755_378, 0.916_477]],
    &[[1.603_919, 0.510_318], [1.689_168, 0.611_195], [1.904_708, 1.023_314]],
    &[[1.684_368, 0.0], [1.716_356, 0.532_356], [1.822_417, 0.660_821], [2.049_491, 1.126_258]],
    &[[1.778_466, 0.505_991], [1.832_093, 0.559_609], [1.953_196, 0.710_852], [2.188_726, 1.225_669]],
];
pub(super) const MAX_SECTIONS: usize = 4;

/// `(high s² + band s + low) / (s² + damping s + 1)`, with `s` in units of `hz`. A lone pole is a double one, half
/// of which a zero cancels.
#[derive(Clone, Copy)]
pub(super) struct Section {
    hz: f64,
    damping: f64,
    high_band_low: [f64; 3],
}

impl Section {
    /// Of the second order, it is a Butterworth filter.
    pub fn high_pass(hz: f64, order: usize) -> Self {
        let (damping, band) = if order == 1 { (2.0, 1.0) } else { (SQRT_2, 0.0) };
        Self { hz, damping, high_band_low: [1.0, band, 0.0] }
    }

    pub fn bessel(hz: f64, order: usize) -> Vec<Self> {
        let section = |&[ratio, q]: &[f64; 2]| {
            let (damping, band) = if q == 0.0 { (2.0, 1.0) } else { (1.0 / q, 0.0) };
            Self { hz: hz * ratio, damping, high_band_low: [0.0, band, 1.0] }
        };
        BESSEL[order - 1].iter().map(section).collect()
    }

    pub fn notch(hz: f64, q: f64) -> Self {
        Self { hz, damping: 1.0 / q, high_band_low: [1.0, 0.0, 1.0] }
    }

    pub fn magnitude(&self, hz: f64) -> f64 {
        let ([high, band, low], w) = (self.high_band_low, hz / self.hz);
        (low - high * w * w).hypot(band * w) / (1.0 - w * w).hypot(self.damping * w)
    }

    /// Charges `state` as a steady input would have, and gives the output.
    pub fn settle(&self, state: &mut [f64; 2], input: f64) -> f64 {
        *state = [0.0, input];
        self.high_band_low[2] * input
    }

    pub fn step(&self, state: &mut [f64; 2], input: f64, step_s: f64) -> f64 {
        let g = PI * self.hz * step_s;
        let high = (input - (self.damping + g) * state[0] - state[1]) * (1.0 + g * (self.damping + g)).recip();
        let band = g * high + state[0];
        let low = g * band + state[1];
        *state = [g * high + band, g * band + low];
        self.high_band_low[0] * high + self.high_band_low[1] * band + self.high_band_low[2] * low
    }
}
