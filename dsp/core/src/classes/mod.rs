//! Beat classes, and groups of like shape.
//!
//! Each lead describes a beat against the patient's own earlier beats, a network scores the classes, and the leads
//! vote.

mod groups;
mod lead;
mod pace;
mod shape;

use std::sync::LazyLock;

use isoline_signal::BeatClass;

use crate::excerpt::{Excerpt, Timing};
use crate::network::Network;
use crate::simd::{Simd, with_vectors};
use groups::Groups;
pub use groups::MAX_GROUPS;
use lead::{FEATURES, Lead};
use pace::Pace;
use shape::{Sampler, Shape};

/// `scripts/train_classes.py` writes the weights.
static NETWORK: LazyLock<Network<FEATURES, 96, 32, { BeatClass::ALL.len() }>> =
    LazyLock::new(|| Network::from_bytes(include_bytes!("weights.bin")).expect("the weights fit the network"));

pub struct Classifier {
    sampler: Sampler,
    pace: Pace,
    leads: Vec<Lead>,
    groups: Groups,
    /// Of the newest beat, in each lead that shows it.
    shapes: Vec<Option<Shape>>,
    trusts: Vec<f32>,
}

impl Classifier {
    pub fn new(rate_hz: f64, leads: usize) -> Self {
        Self {
            sampler: Sampler::new(rate_hz),
            pace: Pace::default(),
            leads: (0..leads).map(|_| Lead::default()).collect(),
            groups: Groups::default(),
            shapes: vec![None; leads],
            trusts: vec![0.0; leads],
        }
    }

    /// Takes each beat in turn, with [`BEAT_REACH_S`](crate::observer::BEAT_REACH_S) to either side of it. Gives its
    /// class and its group. A beat that no lead shows is unknown, and a rare shape may have no group.
    pub fn classify(&mut self, around: &Excerpt, beat: Timing) -> (BeatClass, Option<u16>) {
        let mut votes = [0.0; BeatClass::ALL.len()];
        with_vectors!(simd => self.describe(simd, around, beat, |features, trust| {
            votes.iter_mut().zip(NETWORK.scores(simd, features)).for_each(|(vote, score)| *vote += trust * score);
        }));
        if self.shapes.iter().all(Option::is_none) {
            return (BeatClass::Unknown, None);
        }
        let winner = BeatClass::ALL.into_iter().zip(votes).max_by(|a, b| a.1.total_cmp(&b.1));
        let class = winner.map_or(BeatClass::Unknown, |(class, _)| class);
        (class, with_vectors!(simd => self.groups.assign(simd, class, &self.shapes, &self.trusts)))
    }

    /// For training, in place of `classify`: what the network would see of the last lead, or NaN.
    #[doc(hidden)]
    pub fn training_row(&mut self, around: &Excerpt, beat: Timing) -> [f32; FEATURES] {
        let mut row = [f32::NAN; FEATURES];
        with_vectors!(simd => self.describe(simd, around, beat, |features, _| row = *features));
        row
    }

    fn describe<S: Simd>(
        &mut self,
        simd: S,
        around: &Excerpt,
        beat: Timing,
        mut each_lead: impl FnMut(&[f32; FEATURES], f32),
    ) {
        let (paced, peak) = (self.pace.next(beat), beat.position - around.first as f64);
        for (index, (lead, samples)) in self.leads.iter_mut().zip(&around.leads).enumerate() {
            self.shapes[index] = self.sampler.shape(simd, samples, peak);
            if let Some(shape) = &self.shapes[index] {
                let features = lead.features(simd, shape, &paced);
                self.trusts[index] = lead.trust();
                each_lead(&features, self.trusts[index]);
            }
        }
    }
}
