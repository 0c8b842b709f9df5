//! Streaming beat detection.
//!
//! Each lead is brought to one working rate (`resample`) and reduced to a band-passed wave and its envelope
//! (`front_end`). Every peak of the envelope is a candidate, which is described by its shape, surroundings, timing
//! and similarity to earlier beats (`candidate`, `tracker`, `templates`, `anchor`, `echo`) and scored by a small neural network,
//! unless it is plainly the usual beat. The leads then vote (`fusion`). All measures are ratios, so neither scale nor
//! polarity matters.

mod anchor;
mod candidate;
mod doubts;
mod echo;
mod features;
pub(crate) mod fir;
pub(crate) mod front_end;
mod fusion;
pub(crate) mod glitches;
mod hum;
pub(crate) mod resample;
mod templates;
mod tracker;

use std::sync::LazyLock;

use isoline_signal::{Beat, MAX_RATE_HZ};

#[doc(hidden)]
pub use doubts::Doubts;
use front_end::FrontEnd;
use fusion::Fusion;
pub(crate) use fusion::Witnesses;
use tracker::{FEATURES, Tracker};

use crate::simd::*;

type Network = crate::network::Network<FEATURES, 64, 32>;

/// Written by `training/train detector`.
static TRAINED: LazyLock<Network> = LazyLock::new(|| {
    Network::load(&weights_header(), include_bytes!("weights.bin")).expect("the weights fit the network")
});

/// Everything after the resampler counts time in ticks of this rate, 8 ms each.
pub(crate) const TICK_HZ: f64 = 125.0;
/// Below this rate a QRS complex can fall between samples, and no beats are reported.
pub const MIN_RATE_HZ: f64 = 40.0;
/// Long inputs are taken in pieces that stay in the cache.
const BLOCK_SAMPLES: usize = 8192;

/// Finds the beats in one or several leads, about 0.5 s after each (2 s at the very start).
#[derive(Clone)]
pub struct Detector {
    leads: Vec<(FrontEnd, Tracker)>,
    fusion: Fusion,
    network: &'static Network,
}

impl Detector {
    pub fn new(rate_hz: f64, leads: usize) -> Self {
        let leads = if (MIN_RATE_HZ..=2.0 * MAX_RATE_HZ).contains(&rate_hz) { leads } else { 0 };
        Self {
            leads: (0..leads).map(|_| (FrontEnd::new(rate_hz), Tracker::default())).collect(),
            fusion: Fusion::new(leads),
            network: &TRAINED,
        }
    }

    /// Takes the next samples, equally many of each lead, and appends the beats that are now certain.
    pub fn push(&mut self, leads: &[&[f32]], out: &mut Vec<Beat>) {
        let len = leads.iter().map(|lead| lead.len()).min().unwrap_or(0);
        for start in (0..len).step_by(BLOCK_SAMPLES) {
            for ((front_end, _), samples) in self.leads.iter_mut().zip(leads) {
                with_vectors!(simd => front_end.push(simd, &samples[start..len.min(start + BLOCK_SAMPLES)]));
            }
            self.decide(out);
        }
    }

    /// Ends the stream, and appends the beats that were still waiting for what follows them.
    pub fn finish(&mut self, out: &mut Vec<Beat>) {
        self.leads.iter_mut().for_each(|(front_end, _)| with_vectors!(simd => front_end.finish(simd)));
        self.decide(out);
        if let Some((_, tracker)) = self.leads.first() {
            self.fusion.doubts.settle(tracker.next_tick(), f64::INFINITY);
        }
        self.leads.clear();
    }

    /// Where the beats so far are in doubt. The caller may take the stretches.
    #[doc(hidden)]
    pub fn doubts(&mut self) -> &mut Doubts {
        &mut self.fusion.doubts
    }

    /// Each change, since the last call, in which leads have shown beats.
    pub(crate) fn take_witnesses(&mut self) -> Vec<Witnesses> {
        std::mem::take(&mut self.fusion.changes)
    }

    fn decide(&mut self, out: &mut Vec<Beat>) {
        for (lead, (front_end, tracker)) in self.leads.iter_mut().enumerate() {
            let report = &mut |vote, _: Option<&_>| self.fusion.add(lead, vote);
            with_vectors!(simd => tracker.advance(simd, front_end, self.network, report));
        }
        if let Some(judged) = self.leads.iter().map(|(_, tracker)| tracker.next_tick()).min() {
            self.fusion.decide(judged, out);
        }
    }
}

/// For training only: what the weights begin with.
#[doc(hidden)]
pub fn weights_header() -> String {
    Network::header::<features::Features>("candidate")
}

/// For training only: a row for each candidate in one lead, judged with the given weights. A row is the candidate's
/// position in samples, its height, its score and its features, NaN for a plain beat.
/// `None` if the weights do not fit the network.
#[doc(hidden)]
pub fn training_rows(samples: &[f32], rate_hz: f64, weights: &[u8]) -> Option<Vec<f32>> {
    let network = Network::load(&weights_header(), weights)?;
    let (mut front_end, mut rows) = (FrontEnd::new(rate_hz), Vec::new());
    let report = &mut |vote: fusion::Vote, features: Option<&[f32; FEATURES]>| {
        rows.extend([vote.position as f32, vote.height, vote.score]);
        rows.extend(features.unwrap_or(&[f32::NAN; FEATURES]));
    };
    with_vectors!(simd => {
        samples.chunks(BLOCK_SAMPLES).for_each(|block| front_end.push(simd, block));
        front_end.finish(simd);
        Tracker::default().advance(simd, &mut front_end, &network, report);
    });
    Some(rows)
}
