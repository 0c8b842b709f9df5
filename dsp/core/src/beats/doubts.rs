//! The stretches in which beats are found but none is sure, as in ventricular fibrillation.

use std::ops::Range;

use super::fusion::Vote;

/// A beat with at least this score ends a doubt.
const SURE_SCORE: f32 = 5.0;
/// A doubt is worth telling if it has so many beats, and lasts 5 s.
const FEWEST_BEATS: u32 = 4;
const SHORTEST_TICKS: i64 = 625;
/// Stretches that nobody takes make way beyond this many.
const MAX_STRETCHES: usize = 4096;

/// Positions are in samples.
#[derive(Clone, Default)]
pub struct Doubts {
    /// The beats up to this position are sure, or lie in one of the `stretches`.
    pub settled_to: f64,
    pub stretches: Vec<Range<f64>>,
    settled_tick: i64,
    unsettled_beats: u32,
}

impl Doubts {
    pub(super) fn add(&mut self, beat: &Vote) {
        if beat.score >= SURE_SCORE {
            self.settle(beat.tick, beat.position);
        } else {
            self.unsettled_beats = self.unsettled_beats.saturating_add(1);
        }
    }

    pub(super) fn settle(&mut self, tick: i64, position: f64) {
        if self.unsettled_beats >= FEWEST_BEATS && tick - self.settled_tick >= SHORTEST_TICKS {
            self.stretches.drain(..self.stretches.len().saturating_sub(MAX_STRETCHES));
            self.stretches.push(self.settled_to..position);
        }
        self.settled_to = position;
        self.settled_tick = tick;
        self.unsettled_beats = 0;
    }
}
