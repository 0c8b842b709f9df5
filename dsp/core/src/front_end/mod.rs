//! A model of an analogue front end: amplifier, high-pass, Bessel low-pass, twin-T notch and converter.
//!
//! [`FrontEnd`] is the design, and [`Circuit`] runs samples through it.

mod circuit;
mod section;

pub use circuit::Circuit;
use section::Section;

use crate::knob::Knob;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    Amplifier,
    HighPass,
    LowPass,
    Notch,
    Adc,
}

impl Stage {
    /// In the order of the signal.
    pub const ALL: [Self; 5] = [Self::Amplifier, Self::HighPass, Self::LowPass, Self::Notch, Self::Adc];

    pub fn title(self) -> &'static str {
        ["Amplifier", "High-pass", "Low-pass", "Notch", "ADC"][self as usize]
    }

    pub fn knobs(self) -> &'static [Knob<FrontEnd>] {
        &KNOBS[[0..6, 6..9, 9..12, 12..15, 15..17][self as usize].clone()]
    }
}

static KNOBS: [Knob<FrontEnd>; 17] = [
    Knob::new("amplifier-gain", "Gain", "×", 1.0..=10_000.0, |it| &mut it.gains[0]),
    Knob::new("cmrr-db", "Common-mode rejection", "dB", 0.0..=160.0, |it| &mut it.cmrr_db),
    Knob::new("rails-v", "Rails, either side", "V", 0.1..=18.0, |it| &mut it.rails_v),
    Knob::new("common-mode-v", "Mains on the body", "V", 0.0..=10.0, |it| &mut it.common_mode_v),
    Knob::new("mains-hz", "Mains frequency", "Hz", 16.0..=400.0, |it| &mut it.mains_hz),
    Knob::new("offset-mv", "Electrode offset", "mV", -500.0..=500.0, |it| &mut it.offset_mv),
    Knob::new("high-pass-hz", "Corner", "Hz", 0.001..=100.0, |it| &mut it.high_pass_hz),
    Knob::new("high-pass-order", "Order", "poles", 1.0..=2.0, |it| &mut it.high_pass_order),
    Knob::new("high-pass-gain", "Gain", "×", 0.1..=1000.0, |it| &mut it.gains[1]),
    Knob::new("low-pass-hz", "Corner", "Hz", 1.0..=2000.0, |it| &mut it.low_pass_hz),
    Knob::new("low-pass-order", "Order", "poles", 1.0..=8.0, |it| &mut it.low_pass_order),
    Knob::new("low-pass-gain", "Gain", "×", 0.1..=1000.0, |it| &mut it.gains[2]),
    Knob::new("notch-hz", "Centre", "Hz", 10.0..=400.0, |it| &mut it.notch_hz),
    Knob::new("notch-q", "Q", "", 0.25..=50.0, |it| &mut it.notch_q),
    Knob::new("notch-gain", "Gain", "×", 0.1..=1000.0, |it| &mut it.gains[3]),
    Knob::new("adc-bits", "Resolution", "bits", 4.0..=24.0, |it| &mut it.adc_bits),
    Knob::new("adc-span-v", "Span", "V", 0.1..=36.0, |it| &mut it.adc_span_v),
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FrontEnd {
    /// For each of [`Stage::ALL`]. A bypassed stage is a wire, with a gain of 1.
    pub bypassed: [bool; 5],
    gains: [f64; 5],
    cmrr_db: f64,
    /// Of every stage, either side of the middle of the supply.
    rails_v: f64,
    /// Its peak.
    common_mode_v: f64,
    mains_hz: f64,
    offset_mv: f64,
    high_pass_hz: f64,
    high_pass_order: f64,
    low_pass_hz: f64,
    low_pass_order: f64,
    notch_hz: f64,
    notch_q: f64,
    adc_bits: f64,
    adc_span_v: f64,
}

impl FrontEnd {
    pub const TEXTBOOK: Self = Self {
        bypassed: [false; 5],
        gains: [19.0, 17.13, 1.0, 1.806, 1.0],
        cmrr_db: 100.0,
        rails_v: 9.0,
        common_mode_v: 0.0,
        mains_hz: 60.0,
        offset_mv: 0.0,
        high_pass_hz: 0.033,
        high_pass_order: 1.0,
        low_pass_hz: 160.0,
        low_pass_order: 5.0,
        notch_hz: 60.0,
        notch_q: 2.56,
        adc_bits: 12.0,
        adc_span_v: 10.0,
    };
    /// A gain of 1020 and a time constant of 0.56 s, into 10 bits.
    const MDH: Self = Self {
        bypassed: [false, false, true, true, false],
        gains: [10.0, 102.0, 1.0, 1.0, 1.0],
        rails_v: 1.65,
        mains_hz: 50.0,
        high_pass_hz: 1.0 / (std::f64::consts::TAU * 0.56),
        notch_hz: 50.0,
        adc_bits: 10.0,
        adc_span_v: 3.3,
        ..Self::TEXTBOOK
    };
    const AD8232: Self = Self {
        bypassed: [false, false, false, true, false],
        gains: [100.0, 1.0, 11.0, 1.0, 1.0],
        cmrr_db: 80.0,
        high_pass_hz: 0.5,
        high_pass_order: 2.0,
        low_pass_hz: 40.0,
        low_pass_order: 2.0,
        ..Self::MDH
    };
    pub const PRESETS: [(&str, Self); 3] = [("textbook", Self::TEXTBOOK), ("mdh", Self::MDH), ("ad8232", Self::AD8232)];

    /// The gain of the whole chain in its pass band.
    pub fn gain(&self) -> f64 {
        Stage::ALL.map(|stage| self.gain_of(stage)).iter().product()
    }

    /// The response of the whole chain, relative to [`gain`](Self::gain).
    pub fn response_db(&self, hz: f64) -> f64 {
        let sections = Stage::ALL.into_iter().flat_map(|stage| self.sections(stage));
        20.0 * sections.map(|section| section.magnitude(hz)).product::<f64>().log10()
    }

    fn gain_of(&self, stage: Stage) -> f64 {
        if self.bypassed[stage as usize] { 1.0 } else { self.gains[stage as usize] }
    }

    fn sections(&self, stage: Stage) -> Vec<Section> {
        match stage {
            _ if self.bypassed[stage as usize] => Vec::new(),
            Stage::HighPass => vec![Section::high_pass(self.high_pass_hz, self.high_pass_order as usize)],
            Stage::LowPass => Section::bessel(self.low_pass_hz, self.low_pass_order as usize),
            Stage::Notch => vec![Section::notch(self.notch_hz, self.notch_q)],
            Stage::Amplifier | Stage::Adc => Vec::new(),
        }
    }
}
