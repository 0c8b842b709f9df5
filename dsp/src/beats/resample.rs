//! Polyphase windowed-sinc resampling from any rate to ticks. Tick 0 is sample 0.

use std::f64::consts::PI;
use std::sync::Arc;

use multiversion::multiversion;

use super::TICK_HZ;

const CUTOFF_HZ: f64 = 36.0;
const HALF_WINDOW_S: f64 = 0.032;
/// The phases are at most this far apart.
const TIME_STEP_S: f64 = 50e-6;
const LANES: usize = 8;
/// Positions count samples in fixed point, with this many bits of fraction.
const FRACTION_BITS: u32 = 40;

#[derive(Clone)]
pub struct Resampler {
    /// One kernel after another, for each phase.
    kernels: Arc<[[f32; LANES]]>,
    kernel_chunks: usize,
    phase_bits: u32,
    step: u64,
    /// Where in `input` the next tick's window starts.
    position: u64,
    input: Vec<f32>,
}

impl Resampler {
    pub fn new(rate_hz: f64) -> Self {
        let half = ((HALF_WINDOW_S * rate_hz).ceil() as usize).max(2);
        let kernel_chunks = (2 * half).div_ceil(LANES);
        let phases = ((1.0 / (rate_hz * TIME_STEP_S)).ceil() as usize).next_power_of_two();
        let cutoff_hz = CUTOFF_HZ.min(0.45 * rate_hz);
        // Padding goes on the old side of the window, where it costs no delay.
        let before = kernel_chunks * LANES - half - 1;
        let mut kernels = Vec::new();
        for phase in 0..phases {
            let centre = before as f64 + (phase as f64 + 0.5) / phases as f64;
            let tap = |i: usize| {
                let time_s = (i as f64 - centre) / rate_hz;
                let window = (PI / 2.0 * (time_s / HALF_WINDOW_S).clamp(-1.0, 1.0)).cos().powi(2);
                window * (2.0 * PI * cutoff_hz * time_s).sin() / time_s
            };
            let taps: Vec<f64> = (0..kernel_chunks * LANES).map(tap).collect();
            let sum: f64 = taps.iter().sum();
            kernels.extend(taps.as_chunks::<LANES>().0.iter().map(|chunk| chunk.map(|tap| (tap / sum) as f32)));
        }
        let step = (rate_hz / TICK_HZ * (1u64 << FRACTION_BITS) as f64).round() as u64;
        Self {
            kernels: kernels.into(),
            kernel_chunks,
            phase_bits: phases.ilog2(),
            step,
            position: 0,
            input: vec![0.0; before],
        }
    }

    /// Appends the ticks that these samples complete.
    pub fn push(&mut self, samples: impl Iterator<Item = f32>, ticks: &mut Vec<f32>) {
        self.input.extend(samples);
        let starts = (self.input.len() + 1).saturating_sub(self.kernel_chunks * LANES) as u128;
        let count = (starts << FRACTION_BITS).saturating_sub(self.position.into()).div_ceil(self.step.into());
        let old_len = ticks.len();
        ticks.resize(old_len + count as usize, 0.0);
        convolve(self, &mut ticks[old_len..]);
        let end = u128::from(self.position) + count * u128::from(self.step);
        self.input.drain(..(end >> FRACTION_BITS) as usize);
        self.position = (end % (1 << FRACTION_BITS)) as u64;
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn convolve(resampler: &Resampler, ticks: &mut [f32]) {
    // The short kernels of the usual rates gain much from a length that the compiler knows.
    match resampler.kernel_chunks {
        2 => convolve_chunks(resampler, 2, ticks),
        3 => convolve_chunks(resampler, 3, ticks),
        4 => convolve_chunks(resampler, 4, ticks),
        chunks => convolve_chunks(resampler, chunks, ticks),
    }
}

#[inline(always)]
fn convolve_chunks(resampler: &Resampler, chunks: usize, ticks: &mut [f32]) {
    let Resampler { kernels, phase_bits, step, position, input, .. } = resampler;
    let (mut start, mut fraction) = (0, *position);
    let mut partial = [[0.0; LANES]; 64];
    for ticks in ticks.chunks_mut(partial.len()) {
        for slot in &mut partial[..ticks.len()] {
            let phase = (fraction >> (FRACTION_BITS - phase_bits)) as usize;
            let kernel = &kernels[phase * chunks..][..chunks];
            let window = input[start..][..chunks * LANES].as_chunks::<LANES>().0;
            let mut sums = [0.0; LANES];
            for (taps, samples) in kernel.iter().zip(window) {
                for lane in 0..LANES {
                    sums[lane] += taps[lane] * samples[lane];
                }
            }
            *slot = sums;
            fraction += step;
            start += (fraction >> FRACTION_BITS) as usize;
            fraction %= 1 << FRACTION_BITS;
        }
        // In a loop of its own, adding up the lanes is vectorised across ticks.
        for (tick, s) in ticks.iter_mut().zip(&partial) {
            *tick = ((s[0] + s[1]) + (s[2] + s[3])) + ((s[4] + s[5]) + (s[6] + s[7]));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_match_the_signal_computed_directly() {
        let signal = |time_s: f64| (2.0 * PI * 7.0 * time_s).sin() as f32;
        for rate_hz in [100.0, 125.0, 360.0, 977.3, 8000.0, 100_000.0] {
            let mut ticks = Vec::new();
            Resampler::new(rate_hz).push((0..rate_hz as usize).map(|i| signal(i as f64 / rate_hz)), &mut ticks);
            assert!(ticks.len() >= 120);
            for (tick, value) in ticks.iter().enumerate().skip(5) {
                assert!((value - signal(tick as f64 / TICK_HZ)).abs() < 0.02, "{rate_hz} Hz, tick {tick}");
            }
        }
    }
}
