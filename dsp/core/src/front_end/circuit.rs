//! Runs samples through a front end. They are first interpolated to a far higher rate, since a digital filter at the
//! source's own rate would stray from the analogue one well below half of it.

use std::f64::consts::{PI, TAU};

use super::section::{MAX_SECTIONS, Section};
use super::{FrontEnd, Stage};

const LEAST_INNER_RATE_HZ: f64 = 24_000.0;
const TAPS: usize = 2 * Circuit::LATENCY;
/// Of the interpolator's window, which is then flat to 0.43 of the sample rate.
const WINDOW_BETA: f64 = 6.0;
const STAGES: usize = Stage::ALL.len();

pub struct Circuit {
    design: FrontEnd,
    sections: [Vec<Section>; STAGES],
    states: [[[f64; 2]; MAX_SECTIONS]; STAGES],
    /// For each inner step up to and including a sample, the weights of `recent_mv`.
    kernels: Vec<[f64; TAPS]>,
    step_s: f64,
    steps: u64,
    /// The last inputs, oldest first, with each missing one replaced by the one before. `None` before the first.
    recent_mv: Option<[f64; TAPS]>,
    /// A bit for each input, set if it was missing. The newest is the lowest.
    missing: u64,
}

impl Circuit {
    /// By this many samples the outputs come after their input.
    pub const LATENCY: usize = 16;

    pub fn new(design: FrontEnd, rate_hz: f64) -> Self {
        let inner_steps = (LEAST_INNER_RATE_HZ / rate_hz).ceil() as usize;
        let kernel = |step: usize| {
            let centre = (TAPS - Self::LATENCY - 2) as f64 + step as f64 / inner_steps as f64;
            let weights: [f64; TAPS] = std::array::from_fn(|tap| {
                let away = tap as f64 - centre;
                let inside = (1.0 - (away / Self::LATENCY as f64).powi(2)).max(0.0);
                let sinc = if away == 0.0 { 1.0 } else { (PI * away).sin() / (PI * away) };
                sinc * (WINDOW_BETA * (inside.sqrt() - 1.0)).exp()
            });
            let sum: f64 = weights.iter().sum();
            weights.map(|weight| weight / sum)
        };
        Self {
            design,
            sections: Stage::ALL.map(|stage| design.sections(stage)),
            states: Default::default(),
            kernels: (1..=inner_steps).map(kernel).collect(),
            step_s: 1.0 / (rate_hz * inner_steps as f64),
            steps: 0,
            recent_mv: None,
            missing: 0,
        }
    }

    /// Swaps the parts while the signal runs.
    pub fn change(&mut self, design: FrontEnd) {
        (self.design, self.sections) = (design, Stage::ALL.map(|stage| design.sections(stage)));
    }

    /// Gives an earlier input, then each stage's output for it, divided by the gain up to there.
    pub fn push(&mut self, input_mv: f64) -> [f64; STAGES + 1] {
        let is_missing = !input_mv.is_finite();
        self.missing = self.missing << 1 | u64::from(is_missing);
        let mut recent = match self.recent_mv {
            Some(recent) => recent,
            None if is_missing => return [f64::NAN; STAGES + 1],
            None => {
                self.step(input_mv, true);
                [input_mv; TAPS]
            }
        };
        recent.copy_within(1.., 0);
        if !is_missing {
            recent[TAPS - 1] = input_mv;
        }
        self.recent_mv = Some(recent);
        let mut outputs = [0.0; STAGES + 1];
        for index in 0..self.kernels.len() {
            outputs = self.step(self.kernels[index].iter().zip(&recent).map(|(weight, mv)| weight * mv).sum(), false);
        }
        if self.missing >> Self::LATENCY & 1 == 1 { [f64::NAN; STAGES + 1] } else { outputs }
    }

    /// With `settle`, the circuit has been on for long, at this input.
    fn step(&mut self, input_mv: f64, settle: bool) -> [f64; STAGES + 1] {
        let design = &self.design;
        let (mut outputs, mut mv, mut gain) = ([input_mv; STAGES + 1], input_mv + design.offset_mv, 1.0);
        if design.common_mode_v > 0.0 && !design.bypassed[Stage::Amplifier as usize] {
            let leak_mv = 1000.0 * design.common_mode_v / 10f64.powf(design.cmrr_db / 20.0);
            mv += leak_mv * (TAU * design.mains_hz * self.steps as f64 * self.step_s).sin();
        }
        self.steps += 1;
        for (index, stage) in Stage::ALL.into_iter().enumerate() {
            for (section, state) in self.sections[index].iter().zip(&mut self.states[index]) {
                mv = if settle { section.settle(state, mv) } else { section.step(state, mv, self.step_s) };
            }
            gain *= design.gain_of(stage);
            mv = match stage {
                _ if design.bypassed[index] => mv,
                Stage::Adc => {
                    let half_range = f64::from(1u32 << (design.adc_bits as u32 - 1));
                    let count_mv = 500.0 * design.adc_span_v / half_range / gain;
                    (mv / count_mv).round().clamp(-half_range, half_range - 1.0) * count_mv
                }
                _ => mv.clamp(-1000.0 * design.rails_v / gain, 1000.0 * design.rails_v / gain),
            };
            outputs[index + 1] = mv;
        }
        outputs
    }
}
