//! One lead's samples become a band-passed wave (about 5 to 30 Hz) and the envelope of its slope.
//!
//! All filters are symmetric FIRs: nothing is shifted in time, and an artefact is forgotten as soon as it has passed.

use std::collections::VecDeque;
use std::f32::consts::{PI, TAU};
use std::ops::Range;

use multiversion::multiversion;

use super::TICK_HZ;
use super::hum::Hum;
use super::resample::Resampler;

/// How far back from a candidate the signals can be read. Before the stream they are zero.
pub const HISTORY_TICKS: usize = 256;
pub const BAND_TAPS: usize = 21;
const SMOOTHING_TAPS: usize = 9;
/// The wave's own share in the envelope, beside its slope's, so that slow ventricular beats stand out too.
const WAVE_WEIGHT: f32 = 0.5;
/// After a longer gap the signal is joined on without a step.
const BRIDGED_GAP_S: f64 = 0.04;
/// Larger values would overflow when squared, and count as missing.
pub const LARGEST_VALUE: f32 = 1e15;
/// A wave below this share of the signal's level is rounding error.
const ROUNDING: f32 = 2e-6;
/// Enough held signal to bring the last sample through every delay, and to end the warm-up.
const FLUSH_S: f64 = 2.5;

#[derive(Clone)]
pub struct FrontEnd {
    rate_hz: f64,
    resampler: Resampler,
    pub hum: Hum,
    band: [f32; BAND_TAPS],
    smoothing: [f32; SMOOTHING_TAPS],
    samples: u64,
    origin: Option<f32>,
    held: f32,
    missing_run: u64,
    gaps: VecDeque<Range<u64>>,
    last_missing: Option<u64>,
    /// Input of the band-pass and of the smoothing that is still needed.
    ticks: Vec<f32>,
    power: Vec<f32>,
    /// The tick of `wave[0]` and `envelope[0]`.
    first_tick: i64,
    wave: Vec<f32>,
    envelope: Vec<f32>,
}

fn hann<const N: usize>() -> [f32; N] {
    std::array::from_fn(|i| (PI * (i + 1) as f32 / (N + 1) as f32).sin().powi(2) * 2.0 / (N + 1) as f32)
}

/// Has zeros at 50 and 60 Hz.
pub fn smoother() -> [f32; 5] {
    let [a, b] = [50.0, 60.0].map(|hz| -2.0 * (TAU * hz / TICK_HZ as f32).cos());
    [1.0, a + b, 2.0 + a * b, a + b, 1.0].map(|tap| tap / ((2.0 + a) * (2.0 + b)))
}

/// The smoother, less the local mean.
pub fn band_pass() -> [f32; BAND_TAPS] {
    let mut high_pass = hann::<{ BAND_TAPS - 4 }>().map(|tap| -tap);
    high_pass[high_pass.len() / 2] += 1.0;
    let mut taps = [0.0; BAND_TAPS];
    for (i, smoother) in smoother().into_iter().enumerate() {
        for (tap, high) in taps[i..].iter_mut().zip(high_pass) {
            *tap += high * smoother;
        }
    }
    taps
}

impl FrontEnd {
    pub fn new(rate_hz: f64) -> Self {
        Self {
            rate_hz,
            resampler: Resampler::new(rate_hz),
            hum: Hum::new(rate_hz),
            band: band_pass(),
            smoothing: hann(),
            samples: 0,
            origin: None,
            held: 0.0,
            missing_run: 0,
            gaps: VecDeque::new(),
            last_missing: None,
            ticks: vec![0.0; HISTORY_TICKS + BAND_TAPS / 2],
            power: vec![0.0; SMOOTHING_TAPS / 2 + 1],
            first_tick: -(HISTORY_TICKS as i64),
            wave: Vec::new(),
            envelope: Vec::new(),
        }
    }

    pub fn push(&mut self, samples: &[f32]) {
        self.hum.push(samples);
        let usable = |sample: &f32| sample.abs() < LARGEST_VALUE;
        if samples.iter().fold(true, |all, sample| all & usable(sample)) {
            self.push_present(samples);
        } else {
            for run in samples.chunk_by(|a, b| usable(a) == usable(b)) {
                if usable(&run[0]) { self.push_present(run) } else { self.push_missing(run.len()) }
            }
        }
        self.filter();
    }

    pub fn finish(&mut self) {
        self.hold((FLUSH_S * self.rate_hz) as usize);
        self.filter();
    }

    fn push_present(&mut self, samples: &[f32]) {
        let (Some(first), Some(last)) = (samples.first(), samples.last()) else { return };
        if self.missing_run as f64 > BRIDGED_GAP_S * self.rate_hz {
            self.origin = None;
        }
        let origin = *self.origin.get_or_insert(first - self.held);
        self.resampler.push(samples.iter().map(|sample| sample - origin), &mut self.ticks);
        self.held = last - origin;
        self.missing_run = 0;
        self.samples += samples.len() as u64;
    }

    fn push_missing(&mut self, count: usize) {
        self.gaps.push_back(self.samples..self.samples + count as u64);
        self.missing_run += count as u64;
        self.samples += count as u64;
        self.hold(count);
    }

    fn hold(&mut self, count: usize) {
        self.resampler.push(std::iter::repeat_n(self.held, count), &mut self.ticks);
    }

    fn filter(&mut self) {
        let old_len = self.wave.len();
        let count = fir(&self.band, &self.ticks, &mut self.wave);
        for (wave, level) in self.wave[old_len..].iter_mut().zip(&self.ticks[BAND_TAPS / 2..]) {
            *wave = if wave.abs() > ROUNDING * level.abs() { *wave } else { 0.0 };
        }
        self.ticks.drain(..count);

        let fresh = &self.wave[old_len.saturating_sub(2)..];
        self.power.extend(fresh.windows(3).map(|w| (w[2] - w[0]) * (w[2] - w[0]) + WAVE_WEIGHT * w[1] * w[1]));
        let count = fir(&self.smoothing, &self.power, &mut self.envelope);
        self.envelope.iter_mut().rev().take(count).for_each(|power| *power = power.sqrt());
        self.power.drain(..count);
    }

    /// The first tick held, and the wave and the envelope from there on.
    pub fn signals(&self) -> (i64, &[f32], &[f32]) {
        (self.first_tick, &self.wave, &self.envelope)
    }

    /// The sample position of a time in ticks, unless that is clearly outside the stream.
    pub fn position(&self, tick: f64) -> Option<f64> {
        let per_tick = self.rate_hz / TICK_HZ;
        let inside = (tick * per_tick).min(self.samples.checked_sub(1)? as f64).max(0.0);
        ((inside - tick * per_tick).abs() < 3.0 * per_tick).then_some(inside)
    }

    /// The last missing sample up to `position`.
    pub fn last_missing(&self, position: f64) -> Option<u64> {
        let gap = self.gaps.iter().take_while(|gap| gap.start as f64 <= position).last();
        gap.map(|gap| (gap.end - 1).min(position as u64)).or(self.last_missing)
    }

    /// Whether `position` is in a gap too long to bridge, or at most `seconds` after one.
    pub fn follows_gap(&self, position: f64, seconds: f64) -> bool {
        let mut long = self.gaps.iter().filter(|gap| (gap.end - gap.start) as f64 > BRIDGED_GAP_S * self.rate_hz);
        long.any(|gap| (gap.start as f64..gap.end as f64 + seconds * self.rate_hz).contains(&position))
    }

    /// Drops what no candidate from `tick` on can need.
    pub fn forget_before(&mut self, tick: i64) {
        let spare = tick - HISTORY_TICKS as i64 - self.first_tick;
        if spare >= HISTORY_TICKS as i64 {
            self.wave.drain(..spare as usize);
            self.envelope.drain(..spare as usize);
            self.first_tick += spare;
            let first_sample = self.first_tick as f64 * self.rate_hz / TICK_HZ;
            self.hum.forget_before(first_sample as u64);
            while let Some(gap) = self.gaps.pop_front_if(|gap| (gap.end as f64) < first_sample) {
                self.last_missing = Some(gap.end - 1);
            }
        }
    }
}

/// Appends an output for each whole window of `input`, and returns how many. Both loops add in the same order.
#[multiversion(targets("x86_64+avx2"))]
pub fn fir(taps: &[f32], input: &[f32], output: &mut Vec<f32>) -> usize {
    const WIDTH: usize = 32;
    let count = (input.len() + 1).saturating_sub(taps.len());
    let whole = count - count % WIDTH;
    for start in (0..whole).step_by(WIDTH) {
        let mut sums = [0.0; WIDTH];
        for (tap, window) in taps.iter().zip(input[start..].windows(WIDTH)) {
            for lane in 0..WIDTH {
                sums[lane] += tap * window[lane];
            }
        }
        output.extend_from_slice(&sums);
    }
    output.extend((whole..count).map(|start| taps.iter().zip(&input[start..]).fold(0.0, |sum, (t, x)| sum + t * x)));
    count
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_vector_filter_matches_a_plain_one() {
        let mut random = fastrand::Rng::with_seed(1);
        let (taps, input) = (band_pass(), (0..300).map(|_| random.f32()).collect::<Vec<_>>());
        let plain: Vec<f32> = input.windows(BAND_TAPS).map(|w| w.iter().zip(taps).map(|(x, t)| x * t).sum()).collect();
        let mut fast = Vec::new();
        fir(&taps, &input, &mut fast);
        assert_eq!(fast, plain);
    }
}
