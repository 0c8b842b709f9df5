//! Causal display filters, and their [`zero_phase`] counterpart for recordings.
//!
//! A first-order high-pass (which cannot ring), a Butterworth low-pass and a notch, from fundsp with 64-bit state.
//! They see the signal less its first value, so an electrode offset causes no start-up swing and costs no precision.

mod zero_phase;

use fundsp::prelude64::{AudioUnit, highpole_hz, lowpass_hz, notch_hz};
pub use zero_phase::{zero_phase, zero_phase_margin_s};

/// Across a gap up to this long the filters run on; after a longer one they start afresh.
const BRIDGED_GAP_S: f64 = 0.05;
/// A corner above this share of the sample rate has nothing to remove, and is left out.
const HIGHEST_CORNER: f64 = 0.49;
const NOTCH_Q: f32 = 10.0;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Band {
    #[default]
    Off,
    /// 0.5 to 40 Hz: a steady trace, but a bent ST segment.
    Monitor,
    /// 0.05 to 150 Hz.
    Diagnostic,
}

impl Band {
    pub const ALL: [Self; 3] = [Self::Off, Self::Monitor, Self::Diagnostic];

    pub fn name(self) -> &'static str {
        match self {
            Self::Off => "off",
            Self::Monitor => "monitor",
            Self::Diagnostic => "diagnostic",
        }
    }

    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|band| band.name().eq_ignore_ascii_case(name))
    }

    /// The lower and the upper corner.
    pub fn corners_hz(self) -> Option<[f32; 2]> {
        match self {
            Self::Off => None,
            Self::Monitor => Some([0.5, 40.0]),
            Self::Diagnostic => Some([0.05, 150.0]),
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Notch {
    #[default]
    Off,
    Hz50,
    Hz60,
}

impl Notch {
    pub const ALL: [Self; 3] = [Self::Off, Self::Hz50, Self::Hz60];

    pub fn name(self) -> &'static str {
        match self {
            Self::Off => "off",
            Self::Hz50 => "50 Hz",
            Self::Hz60 => "60 Hz",
        }
    }

    /// Takes "50 Hz", "50hz" or "50".
    pub fn from_name(name: &str) -> Option<Self> {
        let bare = |name: &str| name.to_ascii_lowercase().trim_end_matches("hz").trim().to_owned();
        Self::ALL.into_iter().find(|notch| bare(notch.name()) == bare(name))
    }

    pub fn hz(self) -> Option<f32> {
        match self {
            Self::Off => None,
            Self::Hz50 => Some(50.0),
            Self::Hz60 => Some(60.0),
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct FilterChoice {
    pub band: Band,
    pub notch: Notch,
}

#[derive(Clone)]
pub struct Filter {
    stages: Vec<Box<dyn AudioUnit>>,
    passes_offset: bool,
    /// The first value since the filters started, once there is one.
    origin: Option<f32>,
    held: f32,
    missing_run: u64,
    bridged_run: u64,
}

impl Filter {
    pub fn new(choice: FilterChoice, rate_hz: f64) -> Self {
        let fits = |hz: &f32| f64::from(*hz) < HIGHEST_CORNER * rate_hz;
        let mut stages: Vec<Box<dyn AudioUnit>> = Vec::new();
        if let Some([low, high]) = choice.band.corners_hz() {
            stages.push(Box::new(highpole_hz(low)));
            if fits(&high) {
                stages.push(Box::new(lowpass_hz(high, std::f32::consts::FRAC_1_SQRT_2)));
            }
        }
        if let Some(hz) = choice.notch.hz().filter(fits) {
            stages.push(Box::new(notch_hz(hz, NOTCH_Q)));
        }
        stages.iter_mut().for_each(|stage| stage.set_sample_rate(rate_hz));
        Self {
            stages,
            passes_offset: choice.band == Band::Off,
            origin: None,
            held: 0.0,
            missing_run: 0,
            bridged_run: (BRIDGED_GAP_S * rate_hz) as u64,
        }
    }

    /// Filters the next samples in place. Missing ones stay missing.
    pub fn process(&mut self, samples: &mut [f32]) {
        if self.stages.is_empty() {
            return;
        }
        for sample in samples {
            if sample.is_finite() {
                let origin = *self.origin.get_or_insert(*sample);
                self.held = *sample - origin;
                self.missing_run = 0;
                *sample = self.tick() + if self.passes_offset { origin } else { 0.0 };
            } else if self.origin.is_some() {
                self.missing_run += 1;
                self.tick();
                if self.missing_run > self.bridged_run {
                    self.origin = None;
                    self.stages.iter_mut().for_each(|stage| stage.reset());
                }
            }
        }
    }

    fn tick(&mut self) -> f32 {
        self.stages.iter_mut().fold(self.held, |value, stage| stage.filter_mono(value))
    }
}
