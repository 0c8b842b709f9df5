//! How good one second of one lead is.
//!
//! Rules find what is missing, flat or clipped (`faults`). Where there are beats, a small network judges the noise
//! between them and how well they repeat (`features`). Where there are none, the baseline must be quiet.

mod faults;
mod features;

use std::sync::LazyLock;

use isoline_signal::Quality;

use crate::beats::front_end::is_present;
use crate::excerpt::LeadFacts;
use crate::fibrillation::{self, Chances};
use crate::network;
use crate::simd::*;
pub(crate) use features::Bands;
use features::{FEATURES, Filters};

type Network = network::Network<FEATURES, 32, 16>;

/// Written by `scripts/train_quality.py`.
static TRAINED: LazyLock<Network> =
    LazyLock::new(|| Network::from_bytes(include_bytes!("weights.bin")).expect("the weights fit the network"));

/// How much is seen to either side of the second.
pub const CONTEXT_S: f64 = 2.0;
/// Holds a cycle of the mains, and little of any wave but the QRS.
const FUZZ_WINDOW_S: f64 = 0.025;
/// Hum or hiss of this share of the QRS hides the waves, though the filters may still find the beats.
const LOUDEST_FUZZ: f32 = 0.8;
/// A baseline with no beats is quiet if it moves less than this share of the lead's last good QRS.
const QUIET_SHARE: f32 = 0.2;
/// Stand in for that QRS in a calibrated lead: at least, and before there has been one.
const USUAL_QRS_MV: f32 = 1.0;
const UNSEEN_QRS_MV: f32 = 0.4;

/// The baseline is the median of so many samples of a second.
const LEVEL_SAMPLES: usize = 15;

/// What one second shows by itself.
#[derive(Clone, Copy, Debug)]
pub enum Reading {
    Poor(Quality),
    Clean { qrs_size: f32 },
    Beatless { motion: f32 },
}

/// The level and the sizes of one second of a lead that has its samples.
#[derive(Clone, Copy, Debug, Default)]
pub struct Waveform {
    pub chances: Chances,
    pub level: f32,
    pub peak_to_peak: f32,
    pub qrs_band_peak_to_peak: f32,
    /// The typical peak-to-peak size of a moment, hum included.
    pub motion: f32,
}

/// Reads seconds in any order.
pub struct Reader {
    rate_hz: f64,
    filters: Filters,
}

impl Reader {
    pub fn new(rate_hz: f64) -> Self {
        Self { rate_hz, filters: Filters::new(rate_hz) }
    }

    /// `samples` has the second in its middle, and NaN where missing. `beats` are indices into it, found in all leads.
    pub fn read(&self, samples: &[f32], lead: &LeadFacts, beats: &[f64]) -> Reading {
        self.read_closely(samples, lead, beats, false).0
    }

    /// The same, with the waveform. Only a main lead is searched for fibrillation.
    pub(crate) fn read_closely(
        &self,
        samples: &[f32],
        lead: &LeadFacts,
        beats: &[f64],
        is_main: bool,
    ) -> (Reading, Option<Waveform>) {
        with_vectors!(simd => self.read_with(simd, samples, lead, beats, is_main))
    }

    fn read_with<S: Simd>(
        &self,
        simd: S,
        samples: &[f32],
        lead: &LeadFacts,
        beats: &[f64],
        is_main: bool,
    ) -> (Reading, Option<Waveform>) {
        let context = (CONTEXT_S * self.rate_hz).round() as usize;
        let span = context..samples.len().saturating_sub(context);
        let second = samples.get(span.clone()).unwrap_or_default();
        let fault = faults::find(simd, samples, span, self.rate_hz, lead);
        if fault == Some(Quality::Off) {
            let level = second.first().filter(|&&first| second.iter().all(|&x| x == first));
            let is_railed = |level: f32| lead.rails.is_some_and(|[low, high]| level <= low || level >= high);
            let waveform =
                level.filter(|level| !is_railed(**level)).map(|&level| Waveform { level, ..Waveform::default() });
            return (Reading::Poor(Quality::Off), waveform);
        }
        let (bands, fuzz) = (Bands::new(simd, samples, &self.filters), self.fuzz(simd, second));
        let ([peak_to_peak, qrs_band_peak_to_peak], motion) = (bands.sizes(simd), fuzz.max(bands.motion(simd)));
        let some = second.iter().copied().step_by(second.len() / LEVEL_SAMPLES + 1).filter(|&x| is_present(x));
        let level = features::median(&mut some.collect::<Vec<_>>());
        let chances = if is_main { fibrillation::chances(simd, &bands) } else { Default::default() };
        let reading = fault.map_or_else(|| self.judge(simd, &bands, fuzz, motion, beats), Reading::Poor);
        (reading, Some(Waveform { chances, level, peak_to_peak, qrs_band_peak_to_peak, motion }))
    }

    fn judge<S: Simd>(&self, simd: S, bands: &Bands, fuzz: f32, motion: f32, beats: &[f64]) -> Reading {
        let Some((features, qrs_size)) = bands.describe(simd, beats, self.rate_hz) else {
            return Reading::Beatless { motion };
        };
        let is_clean = fuzz < LOUDEST_FUZZ * qrs_size && TRAINED.scores(simd, &features)[0] < 0.0;
        if is_clean { Reading::Clean { qrs_size } } else { Reading::Poor(Quality::Noisy) }
    }

    /// For training only: what the network would be asked.
    #[doc(hidden)]
    pub fn features(&self, samples: &[f32], beats: &[f64]) -> Option<[f32; FEATURES]> {
        Some(with_vectors!(simd => Bands::new(simd, samples, &self.filters).describe(simd, beats, self.rate_hz))?.0)
    }

    /// For training only: what the network that finds fibrillation would be asked.
    #[doc(hidden)]
    pub fn fibrillation_features(&self, samples: &[f32]) -> Option<[f32; fibrillation::FEATURES]> {
        with_vectors!(simd => fibrillation::features(simd, &Bands::new(simd, samples, &self.filters)))
    }

    /// The typical peak-to-peak size of the unfiltered samples within a moment.
    #[simd]
    fn fuzz<S: Simd>(&self, simd: S, second: &[f32]) -> f32 {
        let window = ((FUZZ_WINDOW_S * self.rate_hz).ceil() as usize).max(2);
        let mut sizes = Vec::with_capacity(second.len() / window);
        for moment in second.chunks_exact(window).step_by(2) {
            sizes.extend(Some(peak_to_peak(simd, moment)).filter(|size| *size >= 0.0));
        }
        features::median(&mut sizes)
    }
}

/// Grades one lead's readings in order. Only the size of earlier beats tells a pause from noise at an unknown scale.
#[derive(Clone, Default)]
pub struct Grader {
    qrs_size: Option<f32>,
}

impl Grader {
    pub fn grade(&mut self, reading: Reading, lead: &LeadFacts) -> Quality {
        match reading {
            Reading::Poor(quality) => quality,
            Reading::Clean { qrs_size } => {
                self.qrs_size = Some(qrs_size);
                Quality::Good
            }
            Reading::Beatless { motion } => {
                let scale = match (self.qrs_size, lead.calibrated) {
                    (Some(size), true) => size.max(USUAL_QRS_MV),
                    (None, true) => UNSEEN_QRS_MV,
                    (size, false) => size.unwrap_or(0.0),
                };
                if motion < QUIET_SHARE * scale { Quality::Good } else { Quality::Noisy }
            }
        }
    }
}
