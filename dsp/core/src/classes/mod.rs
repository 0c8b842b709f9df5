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
use crate::network;
use crate::simd::{Simd, with_vectors};
use groups::Groups;
pub use groups::MAX_GROUPS;
use lead::{FEATURES, Features, Lead};
use pace::Pace;
use shape::{Sampler, Shape};

/// The network scores each class, where `Unknown` stands for a paced beat, and then that it is no beat at all.
const ANSWERS: usize = BeatClass::ALL.len() + 1;
const SUPRAVENTRICULAR: usize = 1;
const VENTRICULAR: usize = 2;
/// Below this rate, a wide rhythm that was the patient's normal one does not turn into VT with no change of shape.
const FASTEST_WIDE_BPM: f32 = 130.0;
/// The beats of a supraventricular run stay this much faster than the rhythm before it, as a logarithm.
const RUN_GAIN: f32 = 0.15;

type Network = network::Network<FEATURES, 128, 48, ANSWERS>;

static TRAINED: LazyLock<Network> =
    LazyLock::new(|| Network::load(&header(), include_bytes!("weights.bin")).expect("the weights fit the features"));

/// For training only: what the weights begin with.
#[doc(hidden)]
pub fn header() -> String {
    Network::header::<Features>("classes")
}

pub struct Classifier {
    sampler: Sampler,
    pace: Pace,
    leads: Vec<Lead>,
    groups: Groups,
    /// Of the newest beat, in each lead that shows it.
    shapes: Vec<Option<Shape>>,
    trusts: Vec<f32>,
    /// The usual interval before the run of early beats that the last beat was part of.
    before_run: Option<f32>,
    was_normal: bool,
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
            before_run: None,
            was_normal: false,
        }
    }

    /// Takes each beat in turn, with [`BEAT_REACH_S`](crate::observer::BEAT_REACH_S) to either side of it. Gives its
    /// class and its group, which a rare shape may lack. `Unknown` with a group is a paced beat. Without one it is a beat
    /// that cannot be told: no lead shows it, or it may be an artefact.
    pub fn classify(&mut self, around: &Excerpt, beat: Timing) -> (BeatClass, Option<u16>) {
        let mut votes = [0.0; ANSWERS];
        let intervals = self.pace.next(beat);
        with_vectors!(simd => self.describe(simd, around, beat, &intervals, |features, trust| {
            votes.iter_mut().zip(TRAINED.scores(simd, features)).for_each(|(vote, score)| *vote += trust * score);
        }));
        // A beat that is on time in a steady rhythm is not early, however its P wave looks, unless that rhythm is a run.
        self.before_run.take_if(|usual| intervals.before > *usual - RUN_GAIN);
        if intervals.is_on_time && self.before_run.is_none() {
            votes[SUPRAVENTRICULAR] = f32::MIN;
        }
        let carries_on = self.was_normal && intervals.is_on_time && intervals.before > (60.0 / FASTEST_WIDE_BPM).ln();
        if carries_on && votes[VENTRICULAR] > votes[0] && self.has_normal_shape() {
            votes[VENTRICULAR] = f32::MIN;
        }
        let winner = (0..ANSWERS).max_by(|a, b| votes[*a].total_cmp(&votes[*b]));
        let class =
            winner.and_then(|winner| BeatClass::ALL.get(winner)).filter(|_| self.shapes.iter().any(Option::is_some));
        let Some(&class) = class else {
            if self.groups.is_empty() {
                // An artefact must not become the shape that the first true beats are compared with.
                self.leads.fill_with(Lead::default);
            }
            return (BeatClass::Unknown, None);
        };
        self.was_normal = class == BeatClass::Normal;
        match class {
            BeatClass::Supraventricular => self.before_run = self.before_run.or(Some(intervals.usual)),
            BeatClass::Normal => self.before_run = None,
            _ => {}
        }
        (class, with_vectors!(simd => self.groups.assign(simd, class, &self.shapes, &self.trusts)))
    }

    fn has_normal_shape(&self) -> bool {
        with_vectors!(simd => self.groups.nearest(simd, BeatClass::Normal, &self.shapes, &self.trusts).is_some())
    }

    /// For training, in place of `classify`: what the network would see of the last lead, or NaN.
    #[doc(hidden)]
    pub fn training_row(&mut self, around: &Excerpt, beat: Timing) -> [f32; FEATURES] {
        let mut row = [f32::NAN; FEATURES];
        let intervals = self.pace.next(beat);
        with_vectors!(simd => self.describe(simd, around, beat, &intervals, |features, _| row = *features));
        row
    }

    fn describe<S: Simd>(
        &mut self,
        simd: S,
        around: &Excerpt,
        beat: Timing,
        intervals: &pace::Beat,
        mut each_lead: impl FnMut(&[f32; FEATURES], f32),
    ) {
        let peak = beat.position - around.first as f64;
        for (index, (lead, samples)) in self.leads.iter_mut().zip(&around.leads).enumerate() {
            self.shapes[index] = self.sampler.shape(simd, samples, peak);
            if let Some(shape) = &self.shapes[index] {
                let features = lead.features(simd, shape, intervals);
                self.trusts[index] = lead.trust();
                each_lead(&features, self.trusts[index]);
            }
        }
    }
}
