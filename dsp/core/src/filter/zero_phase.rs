//! The display filters run forwards and then backwards, so that no wave is moved.
//!
//! Each is widened so that its corner is at -3 dB after both passes. Before a pass, the signal is continued past its
//! ends in the way that disturbs that filter least.

use std::f64::consts::{PI, SQRT_2, TAU};

use super::{BRIDGED_GAP_S, FilterChoice, HIGHEST_CORNER, NOTCH_Q};

/// Time constants after which a disturbance is down to 6 parts in a million.
const SETTLED: f64 = 12.0;
/// How far a first-order corner must move for two passes: the root of √2 − 1.
const WIDENING: f64 = 0.643_594_252_905_582_6;
const NOTCH_MARGIN_S: f64 = 2.0;
/// A straight line is a poor stand-in for hum, so the notch bridges only a small part of a cycle.
const NOTCH_BRIDGED_GAP_S: f64 = 0.003;
const HUM_FIT_CYCLES: f64 = 15.0;

/// Filters `samples` in place, with no delay. Missing ones stay missing.
pub fn zero_phase(choice: FilterChoice, rate_hz: f64, samples: &mut [f32]) {
    let cycles = |hz: f32| Some(f64::from(hz) / rate_hz).filter(|&cycles| cycles < HIGHEST_CORNER);
    let [low, high] = choice.band.corners_hz().map_or([None; 2], |corners| corners.map(cycles));
    // Hum goes first, since the other stages would bend it at the ends.
    let stages = [
        (choice.notch.hz().and_then(cycles).map(Stage::notch), NOTCH_BRIDGED_GAP_S),
        (low.map(Stage::high_pass), BRIDGED_GAP_S),
        (high.map(Stage::low_pass), BRIDGED_GAP_S),
    ];
    for (stage, bridged_s) in stages {
        if let Some(stage) = stage {
            for_each_run(samples, (bridged_s * rate_hz) as usize, |run| stage.filter(run));
        }
    }
}

/// With this much to either side, a piece of a signal comes out as it does within the whole.
pub fn zero_phase_margin_s(choice: FilterChoice) -> f64 {
    let band_s = choice.band.corners_hz().map_or(0.0, |[low, _]| SETTLED / (TAU * f64::from(low) * WIDENING));
    band_s + choice.notch.hz().map_or(0.0, |_| NOTCH_MARGIN_S)
}

/// Hands over each stretch between long gaps, with straight lines across those of up to `bridged` samples.
fn for_each_run(mut samples: &mut [f32], bridged: usize, filter: impl Fn(&mut [f64])) {
    let mut run: Vec<f64> = Vec::with_capacity(samples.len());
    while let Some(start) = samples.iter().position(|sample| sample.is_finite()) {
        samples = &mut samples[start..];
        run.clear();
        for (index, &sample) in samples.iter().enumerate() {
            let (missing, value) = (index - run.len(), f64::from(sample));
            if missing > bridged {
                break;
            } else if value.is_finite() {
                if missing > 0 {
                    let last = run[run.len() - 1];
                    run.extend((1..=missing).map(|step| last + (value - last) * step as f64 / (missing + 1) as f64));
                }
                run.push(value);
            }
        }
        filter(&mut run);
        for (sample, &value) in samples.iter_mut().zip(&run).filter(|(sample, _)| sample.is_finite()) {
            *sample = value as f32;
        }
        samples = &mut samples[run.len()..];
    }
}

/// How a signal is continued past an end.
#[derive(Clone, Copy)]
enum Ending {
    /// Mirrored in time, which keeps the level.
    Level,
    /// Mirrored in time and value, which keeps the slope.
    Slope,
    /// Mirrored in time, but for the hum of so many cycles a sample, which goes on in phase.
    Hum(f64),
}

/// A biquad. Frequencies are in cycles a sample.
struct Stage {
    b: [f64; 3],
    a: [f64; 2],
    /// Of the slowest pole.
    radius: f64,
    ending: Ending,
}

impl Stage {
    fn high_pass(corner: f64) -> Self {
        let k = (PI * corner).tan() * WIDENING;
        let (gain, pole) = (1.0 / (1.0 + k), (1.0 - k) / (1.0 + k));
        Self { b: [gain, -gain, 0.0], a: [-pole, 0.0], radius: pole.abs(), ending: Ending::Level }
    }

    fn low_pass(corner: f64) -> Self {
        let k = (PI * corner).tan() / WIDENING.sqrt();
        let norm = 1.0 + SQRT_2 * k + k * k;
        let a = [2.0 * (k * k - 1.0) / norm, (1.0 - SQRT_2 * k + k * k) / norm];
        Self { b: [1.0, 2.0, 1.0].map(|tap| tap * k * k / norm), a, radius: a[1].sqrt(), ending: Ending::Slope }
    }

    fn notch(centre: f64) -> Self {
        let k = (PI * centre / f64::from(NOTCH_Q)).tan() * WIDENING;
        let (gain, middle) = (1.0 / (1.0 + k), -2.0 * (TAU * centre).cos());
        let a = [middle * gain, (1.0 - k) * gain];
        Self { b: [gain, middle * gain, gain], a, radius: a[1].sqrt(), ending: Ending::Hum(centre) }
    }

    fn filter(&self, run: &mut [f64]) {
        let len = ((SETTLED / -self.radius.ln()) as usize).saturating_add(1).min(run.len() - 1);
        let mut before = self.ending.continuation(|step| run[step], run.len(), len);
        let mut after = self.ending.continuation(|step| run[run.len() - 1 - step], run.len(), len);
        let level = before.iter().fold(run[0], |sum, value| sum + value) / (len + 1) as f64;
        let start = if matches!(self.ending, Ending::Level) { level } else { *before.last().unwrap_or(&level) };
        let mut tick = self.at_rest(start);
        before.iter_mut().rev().for_each(&mut tick);
        run.iter_mut().for_each(&mut tick);
        after.iter_mut().for_each(&mut tick);

        // The high-pass has left a level of zero.
        let end = *after.last().unwrap_or(&run[0]);
        let mut tick = self.at_rest(if matches!(self.ending, Ending::Level) { 0.0 } else { end });
        after.iter_mut().rev().for_each(&mut tick);
        run.iter_mut().rev().for_each(&mut tick);
    }

    /// The filter as it is after `level` has come in for ever.
    fn at_rest(&self, level: f64) -> impl FnMut(&mut f64) + use<> {
        let Self { b, a, .. } = *self;
        let offset = if matches!(self.ending, Ending::Level) { 0.0 } else { level };
        let mut state = [0.0; 2];
        move |value| {
            let input = *value - level;
            let output = b[0] * input + state[0];
            state = [b[1] * input + state[1] - a[0] * output, b[2] * input - a[1] * output];
            *value = output + offset;
        }
    }
}

impl Ending {
    /// `len` values, going outwards. `inward` gives the `available` ones of the signal, from its end.
    fn continuation(self, inward: impl Fn(usize) -> f64, available: usize, len: usize) -> Vec<f64> {
        match self {
            Self::Level => (1..=len).map(inward).collect(),
            Self::Slope => (1..=len).map(|step| 2.0 * inward(0) - inward(step)).collect(),
            Self::Hum(cycles) => {
                let sine = sine_amplitude(&inward, available, cycles);
                (1..=len).map(|step| inward(step) - 2.0 * sine * (TAU * cycles * step as f64).sin()).collect()
            }
        }
    }
}

/// The part of the hum at an end that a mirror would turn over. Zero if the signal is too short to tell.
fn sine_amplitude(inward: impl Fn(usize) -> f64, available: usize, cycles: f64) -> f64 {
    let len = available.min((HUM_FIT_CYCLES / cycles) as usize);
    if (len as f64) * cycles < 2.0 {
        return 0.0;
    }
    let weight = |step: usize| (PI * step as f64 / len as f64).sin().powi(2);
    let mean = |of: &dyn Fn(usize) -> f64| (0..len).map(|step| weight(step) * of(step)).sum::<f64>() * 2.0 / len as f64;
    let level = mean(&inward);
    2.0 * mean(&|step| (inward(step) - level) * (TAU * cycles * step as f64).sin())
}
