//! The intervals that a test is judged by. Under load the shape of a beat is often lost in movement while its time is
//! exact, so timing alone decides what is an artefact.

use std::ops::Range;

use isoline_dsp::hrv::{self, Interval};
use isoline_signal::{Beat, BeatClass, Quality};

use crate::Findings;

/// Noise is judged in pieces of this length.
const PIECE_S: f64 = 2.0;
/// False or missed beats would part the longest and the shortest interval by more.
const MOST_SPREAD: f64 = 1.15;
const FEWEST_INTERVALS: usize = 3;

impl Findings {
    pub(super) fn exercise_intervals(&self) -> Vec<Interval> {
        let beats: Vec<_> = self.beats.iter().map(|beat| Beat { class: BeatClass::Normal, ..*beat }).collect();
        let mut unreadable = Vec::new();
        for stretch in &self.unreadable {
            if self.leads.is_empty() {
                unreadable.push(stretch.clone());
                continue;
            }
            let length = (PIECE_S * self.rate_hz).ceil() as u64;
            let pieces = stretch.clone().step_by(length as usize).map(|start| start..stretch.end.min(start + length));
            for piece in pieces.filter(|piece| !self.keeps_time_through_noise(piece)) {
                crate::view::add_range(&mut unreadable, piece);
            }
        }
        hrv::corrected_intervals(&beats, &unreadable, self.rate_hz)
    }

    fn keeps_time_through_noise(&self, piece: &Range<u64>) -> bool {
        // A good signal is unreadable only because the user said so.
        let second = (piece.start.midpoint(piece.end) as f64 / self.rate_hz) as usize;
        let is_noisy = self.leads.iter().any(|(_, seconds)| seconds.get(second) == Some(&Quality::Noisy));
        let inside = self.beats_in(piece);
        let Some(beats) = self.beats.get(inside.start.saturating_sub(2)..inside.end + 2) else { return false };
        let lengths = beats.windows(2).map(|pair| pair[1].position - pair[0].position);
        let (shortest, longest) = lengths.fold((f64::MAX, 0.0), |(low, high), it| (it.min(low), it.max(high)));
        is_noisy && beats.len() > FEWEST_INTERVALS && longest <= MOST_SPREAD * shortest
    }
}
