//! One lead's samples become a band-passed wave (about 5 to 30 Hz) and the envelope of its slope.
//!
//! All filters are symmetric FIRs: nothing is shifted in time, and an artefact is forgotten as soon as it has passed.

use std::collections::VecDeque;
use std::f32::consts::{PI, TAU};
use std::ops::Range;

use super::fir::fir;
use super::resample::Resampler;
use super::{TICK_HZ, glitches, hum};
use crate::simd::*;

/// How far back from a candidate the signals can be read. Before the stream they are zero.
pub const HISTORY_TICKS: usize = 256;
pub const BAND_TAPS: usize = 21;
const SMOOTHING_TAPS: usize = 9;
/// The wave's own share in the envelope, beside its slope's, so that slow ventricular beats stand out too.
const WAVE_WEIGHT: f32 = 0.5;
/// After a longer gap the signal is joined on without a step.
const BRIDGED_GAP_S: f64 = 0.04;
/// Larger values would overflow when squared, and count as missing.
const LARGEST_VALUE: f32 = 1e15;
/// A wave below this share of the signal's level is rounding error.
const ROUNDING: f32 = 2e-6;
/// Enough held signal to bring the last sample through every delay, and to end the warm-up.
const FLUSH_S: f64 = 2.5;

#[derive(Clone)]
pub struct FrontEnd {
    rate_hz: f64,
    resampler: Resampler,
    band: [f32; BAND_TAPS],
    smoothing: [f32; SMOOTHING_TAPS],
    samples: u64,
    /// The samples less their origin, with gaps bridged, after the resampler's lead-in. So many have been dropped.
    levels: Vec<f32>,
    dropped: u64,
    /// The levels before this index have had their glitches taken out.
    mended: usize,
    next_tick: u64,
    origin: Option<f32>,
    missing_run: u64,
    gaps: VecDeque<Range<u64>>,
    last_missing: Option<u64>,
    /// The resampled signal, from half a band-pass before `first_tick`.
    ticks: Vec<f32>,
    /// Input of the smoothing that is still needed.
    power: Vec<f32>,
    /// The tick of `wave[0]` and `envelope[0]`.
    first_tick: i64,
    wave: Vec<f32>,
    envelope: Vec<f32>,
}

/// What is held of a lead, from `first_tick` on.
#[derive(Clone, Copy)]
pub struct Signals<'a> {
    pub first_tick: i64,
    /// Before the band-pass. It reaches 15 ticks further than the envelope.
    pub level: &'a [f32],
    pub wave: &'a [f32],
    pub envelope: &'a [f32],
}

#[inline(always)]
pub fn is_present(sample: f32) -> bool {
    sample.abs() < LARGEST_VALUE
}

/// Each missing sample repeats the last present one, or `first` if there was none.
pub fn bridged(samples: &[f32], first: f32) -> impl Iterator<Item = f32> {
    samples.iter().scan(first, |held, &sample| {
        *held = if is_present(sample) { sample } else { *held };
        Some(*held)
    })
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
        let resampler = Resampler::new(rate_hz);
        Self {
            rate_hz,
            levels: vec![0.0; resampler.lead_in],
            dropped: 0,
            mended: resampler.lead_in,
            next_tick: 0,
            resampler,
            band: band_pass(),
            smoothing: hann(),
            samples: 0,
            origin: None,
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

    #[simd]
    pub fn push<S: Simd>(&mut self, simd: S, samples: &[f32]) {
        let is_whole =
            self.missing_run == 0 && self.origin.is_some_and(|origin| self.push_whole(simd, samples, origin));
        if !is_whole {
            for run in samples.chunk_by(|a, b| is_present(*a) == is_present(*b)) {
                if is_present(run[0]) { self.push_present(run) } else { self.push_missing(run.len()) }
            }
        }
        self.samples += if is_whole { samples.len() as u64 } else { 0 };
        self.filter(simd);
    }

    pub fn finish<S: Simd>(&mut self, simd: S) {
        self.hold((FLUSH_S * self.rate_hz) as usize);
        self.filter(simd);
    }

    /// The usual case, in one pass. `false`, with nothing taken, if a sample is missing.
    #[simd]
    fn push_whole<S: Simd>(&mut self, simd: S, samples: &[f32], origin: f32) -> bool {
        let (old_len, (chunks, rest)) = (self.levels.len(), samples.as_chunks());
        self.levels.resize(old_len + chunks.len() * LANES, 0.0);
        let mut are_present = splat(simd, 0.0).simd_eq(0.0);
        for (levels, chunk) in self.levels[old_len..].as_chunks_mut().0.iter_mut().zip(chunks) {
            let next = Vector::load_array_ref(simd, chunk);
            are_present &= next.abs().simd_lt(LARGEST_VALUE);
            (next - origin).store_array(levels);
        }
        self.levels.extend(rest.iter().map(|sample| sample - origin));
        let is_whole = are_present.all_true() && rest.iter().all(|sample| is_present(*sample));
        if !is_whole {
            self.levels.truncate(old_len);
        }
        is_whole
    }

    fn held(&self) -> f32 {
        self.levels.last().copied().unwrap_or(0.0)
    }

    fn push_present(&mut self, samples: &[f32]) {
        if self.missing_run as f64 > BRIDGED_GAP_S * self.rate_hz {
            self.origin = None;
        }
        let joined = samples[0] - self.held();
        let origin = *self.origin.get_or_insert(joined);
        self.levels.extend(samples.iter().map(|sample| sample - origin));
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
        self.levels.resize(self.levels.len() + count, self.held());
    }

    #[simd]
    fn filter<S: Simd>(&mut self, simd: S) {
        if self.rate_hz < glitches::MIN_RATE_HZ {
            self.mended = self.levels.len();
        } else {
            glitches::mend(simd, &mut self.levels[self.mended - glitches::REACH..]);
            self.mended = self.mended.max(self.levels.len() - glitches::REACH);
        }
        let window_start = (self.resampler.sample_of(self.next_tick) - self.dropped) as usize;
        let input = self.levels.get(window_start..self.mended).unwrap_or_default();
        self.next_tick += self.resampler.run(simd, self.next_tick, input, &mut self.ticks) as u64;

        let old_len = self.wave.len();
        let unless_rounding = |wave: Vector<S>, level: Vector<S>| {
            wave.abs().simd_gt(level.abs() * ROUNDING).select(wave, splat(simd, 0.0))
        };
        fir(simd, &self.band, &self.ticks[old_len..], &mut self.wave, unless_rounding);

        let (fresh, old_len) = (&self.wave[old_len.saturating_sub(2)..], self.power.len());
        self.power.resize(old_len + fresh.len().saturating_sub(2), 0.0);
        for (power, w) in self.power[old_len..].iter_mut().zip(fresh.windows(3)) {
            *power = (w[2] - w[0]) * (w[2] - w[0]) + WAVE_WEIGHT * w[1] * w[1];
        }
        let count = fir(simd, &self.smoothing, &self.power, &mut self.envelope, |power, _| power.sqrt());
        self.power.drain(..count);
    }

    /// Whether mains hum alone could give the envelope this height at `position`.
    #[inline(always)]
    pub fn is_hum<S: Simd>(&self, simd: S, position: f64, height: f32) -> bool {
        let samples = &self.levels[self.resampler.lead_in..][..(self.samples - self.dropped) as usize];
        hum::explains(simd, samples, self.rate_hz, (position as u64).saturating_sub(self.dropped) as usize, height)
    }

    /// The peak-to-peak size of the unfiltered samples between two ticks.
    #[inline(always)]
    pub fn sample_range<S: Simd>(&self, simd: S, ticks: Range<i64>) -> f32 {
        let index = |tick: i64| {
            self.resampler.sample_of(tick.max(0) as u64).saturating_sub(self.dropped) as usize + self.resampler.lead_in
        };
        peak_to_peak(simd, &self.levels[index(ticks.start)..=index(ticks.end)])
    }

    pub fn signals(&self) -> Signals<'_> {
        let level = &self.ticks[BAND_TAPS / 2..];
        Signals { first_tick: self.first_tick, level, wave: &self.wave, envelope: &self.envelope }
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
            self.ticks.drain(..spare as usize);
            self.wave.drain(..spare as usize);
            self.envelope.drain(..spare as usize);
            self.first_tick += spare;
            let first_sample = self.first_tick as f64 * self.rate_hz / TICK_HZ;
            let spare = (first_sample as u64).min(self.samples).saturating_sub(self.dropped);
            self.levels.drain(..spare as usize);
            self.dropped += spare;
            self.mended -= spare as usize;
            while let Some(gap) = self.gaps.pop_front_if(|gap| (gap.end as f64) < first_sample) {
                self.last_missing = Some(gap.end - 1);
            }
        }
    }
}
