//! Beat classes, and groups of like shape.

use isoline_signal::BeatClass;

use crate::excerpt::{Excerpt, Timing};

pub struct Classifier;

impl Classifier {
    pub fn new(_rate_hz: f64, _leads: usize) -> Self {
        Self
    }

    /// Takes each beat in turn, with [`BEAT_REACH_S`](crate::analyser::BEAT_REACH_S) to either side of it. Gives its
    /// class and its group.
    pub fn classify(&mut self, _around: &Excerpt, _beat: Timing) -> (BeatClass, Option<u16>) {
        (BeatClass::Unknown, None)
    }
}
