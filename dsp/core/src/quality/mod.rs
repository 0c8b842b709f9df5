//! How good one second of one lead is.
//!
//! Rules find what is missing, flat or clipped (`faults`), and what is only hum (`raw`). Where there are beats, a small
//! network answers two questions from the noise between them and how well they repeat (`features`): whether the waves
//! are too noisy to measure, and whether even the beats are in doubt. Where there are none, the baseline must be quiet.

mod faults;
mod features;
mod raw;

use std::sync::LazyLock;

use isoline_signal::Quality;

use crate::beats::front_end::is_present;
use crate::excerpt::LeadFacts;
use crate::features::FeatureList;
use crate::fibrillation::{self, Chances};
use crate::network;
use crate::simd::*;
pub(crate) use features::Bands;
use features::{Features, Filters};
use raw::RawSecond;

const FEATURES: usize = Features::COUNT;
type Network = network::Network<FEATURES, 48, 16, 2>;

static TRAINED: LazyLock<Network> =
    LazyLock::new(|| Network::load(&header(), include_bytes!("weights.bin")).expect("the weights fit the features"));

/// For training only: what the weights begin with.
#[doc(hidden)]
pub fn header() -> String {
    Network::header::<Features>("quality")
}

/// How much is seen to either side of the second.
pub const CONTEXT_S: f64 = 2.0;
/// Hum or hiss of this share of the QRS hides the waves, though the filters may still find the beats.
const LOUDEST_FUZZ: f32 = 0.8;
/// A baseline with no beats is quiet if it moves less than this share of the lead's last good QRS.
const QUIET_SHARE: f32 = 0.2;
/// Stand in for that QRS in a calibrated lead: at least, and before there has been one.
const USUAL_QRS_MV: f32 = 1.0;
const UNSEEN_QRS_MV: f32 = 0.4;

/// A clean second is not searched for fibrillation if its surroundings have so many beats, and most of it lies this far
/// below the QRS in the QRS's band. Neither VF nor a fast VT ever rests so.
const RESTFUL_BEATS: std::ops::RangeInclusive<usize> = 3..=10;
const RESTFUL_LEVEL: f32 = 0.42;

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
    /// The typical peak-to-peak size of a quarter second without hum, and of a moment with it.
    pub motion: f32,
    pub fuzz: f32,
    /// The share of the moments in which the value does not change at all.
    pub constant_share: f32,
    /// It is mains hum and nothing else.
    pub is_swamped: bool,
    /// The log odds that a beat near this second is false or was missed. They are absent where there is no beat.
    pub doubt: Option<f32>,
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
        let second = self.middle(samples);
        let fault = faults::find(simd, samples, span, self.rate_hz, lead);
        if fault == Some(Quality::Off) {
            let level = second.first().filter(|&&first| second.iter().all(|&x| x == first));
            let is_railed = |level: f32| lead.rails.is_some_and(|[low, high]| level <= low || level >= high);
            let waveform = level.filter(|level| !is_railed(**level)).map(|&level| Waveform {
                level,
                constant_share: 1.0,
                ..Waveform::default()
            });
            return (Reading::Poor(Quality::Off), waveform);
        }
        let bands = Bands::new(simd, samples, &self.filters);
        let raw = RawSecond::of(simd, second, self.rate_hz);
        let [peak_to_peak, qrs_band_peak_to_peak] = bands.sizes(simd);
        let motion = bands.motion(simd);
        let some = second.iter().copied().step_by(second.len() / LEVEL_SAMPLES + 1).filter(|&x| is_present(x));
        let level = features::median(&mut some.collect::<Vec<_>>());

        let mut reading = Reading::Beatless { motion: motion.max(raw.fuzz) };
        let mut doubt = None;
        let mut is_restful = false;
        if let Some((features, qrs_size)) = bands.describe(simd, beats, self.rate_hz, &raw) {
            let [noisy, doubtful] = TRAINED.scores(simd, &features.to_array());
            let is_clean = raw.fuzz < LOUDEST_FUZZ * qrs_size && noisy < 0.0 && !raw.is_swamped;
            reading = if is_clean { Reading::Clean { qrs_size } } else { Reading::Poor(Quality::Noisy) };
            doubt = Some(doubtful);
            is_restful =
                is_clean && RESTFUL_BEATS.contains(&beats.len()) && features.qrs_band.block_energies[2] < RESTFUL_LEVEL;
        }
        let chances = match is_main && !is_restful {
            _ if raw.is_swamped => Chances::NOISE,
            true => fibrillation::chances(simd, &bands, raw.fuzz, raw.extreme_share),
            false => Chances::default(),
        };
        let RawSecond { fuzz, constant_share, is_swamped, .. } = raw;
        let waveform = Waveform {
            chances,
            level,
            peak_to_peak,
            qrs_band_peak_to_peak,
            motion,
            fuzz,
            constant_share,
            is_swamped,
            doubt,
        };
        (fault.map_or(reading, Reading::Poor), Some(waveform))
    }

    fn middle<'a>(&self, samples: &'a [f32]) -> &'a [f32] {
        let context = (CONTEXT_S * self.rate_hz).round() as usize;
        samples.get(context..samples.len().saturating_sub(context)).unwrap_or_default()
    }

    /// For training only: what the network would be asked.
    #[doc(hidden)]
    pub fn features(&self, samples: &[f32], beats: &[f64]) -> Option<[f32; FEATURES]> {
        let described = with_vectors!(simd => {
            let raw = RawSecond::of(simd, self.middle(samples), self.rate_hz);
            Bands::new(simd, samples, &self.filters).describe(simd, beats, self.rate_hz, &raw)
        });
        Some(described?.0.to_array())
    }

    /// For training only: what the network that finds fibrillation would be asked.
    #[doc(hidden)]
    pub fn fibrillation_features(&self, samples: &[f32]) -> Option<[f32; fibrillation::FEATURES]> {
        with_vectors!(simd => {
            let raw = RawSecond::of(simd, self.middle(samples), self.rate_hz);
            fibrillation::features(simd, &Bands::new(simd, samples, &self.filters), raw.fuzz, raw.extreme_share)
        })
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
