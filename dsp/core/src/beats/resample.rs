//! Polyphase windowed-sinc resampling from any rate to ticks. Tick 0 is sample 0.

use std::f64::consts::PI;
use std::sync::Arc;

use super::TICK_HZ;
use crate::simd::*;

const CUTOFF_HZ: f64 = 36.0;
const HALF_WINDOW_S: f64 = 0.032;
/// The phases are at most this far apart.
const TIME_STEP_S: f64 = 50e-6;
/// Positions count samples in fixed point, with this many bits of fraction.
const FRACTION_BITS: u32 = 40;

#[derive(Clone, Copy)]
#[repr(align(32))]
struct Taps([f32; LANES]);

#[derive(Clone)]
pub struct Resampler {
    /// One kernel after another, for each phase.
    kernels: Arc<[Taps]>,
    kernel_chunks: usize,
    phase_bits: u32,
    step: u64,
    /// A tick's window starts this many samples before it.
    pub lead_in: usize,
}

impl Resampler {
    pub fn new(rate_hz: f64) -> Self {
        let half = ((HALF_WINDOW_S * rate_hz).ceil() as usize).max(2);
        let kernel_chunks = (2 * half).div_ceil(LANES);
        let phases = ((1.0 / (rate_hz * TIME_STEP_S)).ceil() as usize).next_power_of_two();
        let cutoff_hz = CUTOFF_HZ.min(0.45 * rate_hz);
        // Padding goes on the old side of the window, where it costs no delay.
        let lead_in = kernel_chunks * LANES - half - 1;
        let mut kernels = Vec::new();
        for phase in 0..phases {
            let centre = lead_in as f64 + (phase as f64 + 0.5) / phases as f64;
            let tap = |i: usize| {
                let time_s = (i as f64 - centre) / rate_hz;
                let window = (PI / 2.0 * (time_s / HALF_WINDOW_S).clamp(-1.0, 1.0)).cos().powi(2);
                window * (2.0 * PI * cutoff_hz * time_s).sin() / time_s
            };
            let taps: Vec<f64> = (0..kernel_chunks * LANES).map(tap).collect();
            let sum: f64 = taps.iter().sum();
            kernels.extend(taps.as_chunks().0.iter().map(|chunk| Taps(chunk.map(|tap| (tap / sum) as f32))));
        }
        let step = (rate_hz / TICK_HZ * (1u64 << FRACTION_BITS) as f64).round() as u64;
        Self { kernels: kernels.into(), kernel_chunks, phase_bits: phases.ilog2(), step, lead_in }
    }

    /// The sample at or before a tick.
    pub fn sample_of(&self, tick: u64) -> u64 {
        ((u128::from(tick) * u128::from(self.step)) >> FRACTION_BITS) as u64
    }

    /// Appends the ticks from `first` on that `input` holds whole, and returns how many. It starts with the first one's
    /// window, and has fewer than 2²³ samples.
    #[simd]
    pub fn run<S: Simd>(&self, simd: S, first: u64, input: &[f32], ticks: &mut Vec<f32>) -> usize {
        let position = first.wrapping_mul(self.step) % (1 << FRACTION_BITS);
        let starts = (input.len() + 1).saturating_sub(self.kernel_chunks * LANES) as u64;
        let (old_len, count) = (ticks.len(), (starts << FRACTION_BITS).saturating_sub(position).div_ceil(self.step));
        ticks.resize(old_len + (count as usize).next_multiple_of(LANES), 0.0);
        let fresh = &mut ticks[old_len..];
        // The short kernels of the usual rates gain much from a length that the compiler knows.
        match self.kernel_chunks {
            2 => self.convolve(simd, 2, position, input, fresh),
            3 => self.convolve(simd, 3, position, input, fresh),
            4 => self.convolve(simd, 4, position, input, fresh),
            chunks => self.convolve(simd, chunks, position, input, fresh),
        }
        ticks.truncate(old_len + count as usize);
        count as usize
    }

    #[inline(always)]
    fn convolve<S: Simd>(&self, simd: S, chunks: usize, mut position: u64, input: &[f32], ticks: &mut [f32]) {
        let (kernels, step, phase_shift) = (&self.kernels[..], self.step, FRACTION_BITS - self.phase_bits);
        let (Some(last_kernel), Some(last_start)) =
            (kernels.len().checked_sub(chunks), input.len().checked_sub(chunks * LANES))
        else {
            return;
        };
        for group in ticks.as_chunks_mut::<LANES>().0 {
            let mut sums = [splat(simd, 0.0); LANES];
            for sum in &mut sums {
                // The limits spare the bounds checks, and keep the ticks that fill up the last group inside.
                let phase = ((position % (1 << FRACTION_BITS)) >> phase_shift) as usize;
                let kernel = &kernels[(phase * chunks).min(last_kernel)..][..chunks];
                let window = &input[((position >> FRACTION_BITS) as usize).min(last_start)..][..chunks * LANES];
                *sum = load(simd, window, 0) * load(simd, &kernel[0].0, 0);
                for (taps, samples) in kernel[1..].iter().zip(window[LANES..].as_chunks().0) {
                    *sum = Vector::load_array_ref(simd, samples).mul_add(taps.0, *sum);
                }
                position += step;
            }
            totals(sums).store_array(group);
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
            let (resampler, mut ticks) = (Resampler::new(rate_hz), Vec::new());
            let mut input = vec![0.0; resampler.lead_in];
            input.extend((0..rate_hz as usize).map(|i| signal(i as f64 / rate_hz)));
            with_vectors!(simd => resampler.run(simd, 0, &input, &mut ticks));
            assert!(ticks.len() >= 120);
            for (tick, value) in ticks.iter().enumerate().skip(5) {
                assert!((value - signal(tick as f64 / TICK_HZ)).abs() < 0.02, "{rate_hz} Hz, tick {tick}");
            }
        }
    }
}
