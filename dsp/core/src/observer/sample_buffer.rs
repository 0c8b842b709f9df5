//! The newest samples and beats, which every step of the analysis reads.

use std::ops::Range;

use isoline_signal::Beat;

use super::{BEAT_REACH_S, DETECTION_DELAY_S, DETECTION_START_S, LONGEST_RR_S};
use crate::beats::Witnesses;
use crate::excerpt::{Excerpt, LeadFacts, Timing};
use crate::quality;

/// So much padding after the end lets every step finish.
const PADDING_S: f64 = 10.0 + LONGEST_RR_S + DETECTION_START_S;

pub struct SampleBuffer {
    pub(super) rate_hz: f64,
    pub(super) facts: Vec<LeadFacts>,
    pub(super) main: Vec<usize>,
    first: i64,
    rows: Vec<Vec<f32>>,
    /// One past the newest sample of the stream, and of the padding after its end.
    pub(super) end: u64,
    padded_end: u64,
    beats: Vec<Beat>,
    forgotten_beats: usize,
    /// Each change in which of the main leads have shown beats.
    witnesses: Vec<Witnesses>,
}

impl SampleBuffer {
    pub(super) fn new(rate_hz: f64, facts: Vec<LeadFacts>, main: Vec<usize>) -> Self {
        let lead_in = ((quality::CONTEXT_S + 1.0) * rate_hz) as usize;
        let (first, rows) = (-(lead_in as i64), vec![vec![f32::NAN; lead_in]; facts.len()]);
        Self {
            rate_hz,
            facts,
            main,
            first,
            rows,
            end: 0,
            padded_end: 0,
            beats: Vec::new(),
            forgotten_beats: 0,
            witnesses: Vec::new(),
        }
    }

    pub(super) fn extend(&mut self, rows: &[&[f32]]) {
        self.rows.iter_mut().zip(rows).for_each(|(held, row)| held.extend_from_slice(row));
        self.end += rows.first().map_or(0, |row| row.len()) as u64;
        self.padded_end = self.end;
    }

    pub(super) fn add_beats(&mut self, beats: &[Beat], witnesses: Vec<Witnesses>) {
        self.beats.extend(beats);
        self.witnesses.extend(witnesses);
    }

    pub fn rate_hz(&self) -> f64 {
        self.rate_hz
    }

    pub fn facts(&self) -> &[LeadFacts] {
        &self.facts
    }

    /// One past the newest sample.
    pub fn end(&self) -> u64 {
        self.end
    }

    /// The main leads that have shown beats up to a position. Before the first beat, all of them have a vote.
    pub(super) fn voters(&self, position: f64) -> impl Iterator<Item = usize> + Clone {
        let known = self.witnesses[..self.witnesses.partition_point(|it| it.from <= position)].last();
        let has_vote = move |(place, _): &(usize, &usize)| known.is_none_or(|known| known.contain(*place));
        self.main.iter().enumerate().filter(has_vote).map(|(_, lead)| *lead)
    }

    /// Pads the end with missing samples, until nothing waits for more.
    pub(super) fn close(&mut self) {
        let padding = (PADDING_S * self.rate_hz) as usize;
        self.rows.iter_mut().for_each(|row| row.resize(row.len() + padding, f32::NAN));
        self.padded_end += padding as u64;
    }

    /// Keeps what a subject at this sample still looks back on.
    pub(super) fn forget_before(&mut self, sample: u64) {
        let kept_from = sample.min(self.end) as i64 - self.samples(LONGEST_RR_S + 1.0);
        let old_beats = self.beats_before(kept_from).len();
        self.beats.drain(..old_beats);
        self.forgotten_beats += old_beats;
        self.witnesses.drain(..self.witnesses.partition_point(|it| it.from < kept_from as f64).saturating_sub(1));
        if kept_from > self.first {
            self.rows.iter_mut().for_each(|row| drop(row.drain(..(kept_from - self.first) as usize)));
            self.first = kept_from;
        }
    }

    pub(super) fn samples(&self, seconds: f64) -> i64 {
        (seconds * self.rate_hz).round() as i64
    }

    /// The sample at which a second begins.
    pub fn second(&self, second: u64) -> u64 {
        self.samples(second as f64) as u64
    }

    /// Every beat before this sample is known.
    pub(super) fn settled(&self) -> i64 {
        let end = self.padded_end as i64;
        if end < self.samples(DETECTION_START_S) { 0 } else { end - self.samples(DETECTION_DELAY_S) }
    }

    pub(super) fn row(&self, lead: usize, samples: Range<i64>) -> &[f32] {
        &self.rows[lead][(samples.start - self.first) as usize..(samples.end - self.first) as usize]
    }

    /// The samples of some leads, [`BEAT_REACH_S`] to either side of a position.
    pub fn around(&self, position: f64, leads: impl Iterator<Item = usize>) -> Excerpt<'_> {
        let (centre, reach) = (position.round() as i64, self.samples(BEAT_REACH_S));
        let leads = leads.map(|lead| self.row(lead, centre - reach..centre + reach + 1)).collect();
        Excerpt { rate_hz: self.rate_hz, first: centre - reach, leads }
    }

    /// The samples that a second's quality is read from.
    pub(super) fn context(&self, second: u64) -> Range<i64> {
        let reach = self.samples(quality::CONTEXT_S);
        self.second(second) as i64 - reach..self.second(second + 1) as i64 + reach
    }

    pub(super) fn beats_before(&self, sample: i64) -> &[Beat] {
        &self.beats[..self.beats.partition_point(|beat| beat.position < sample as f64)]
    }

    pub fn beats_in(&self, samples: Range<i64>) -> &[Beat] {
        &self.beats_before(samples.end)[self.beats_before(samples.start).len()..]
    }

    /// `index` counts from the stream's first beat.
    pub(super) fn beat(&self, index: usize) -> Option<&Beat> {
        self.beats.get(index.checked_sub(self.forgotten_beats)?)
    }

    /// `None` until what follows the beat is known.
    pub(super) fn timing(&self, index: usize) -> Option<Timing> {
        let position = self.beat(index)?.position;
        let next = self.beat(index + 1);
        let is_known = next.is_some() || self.settled() as f64 > position + LONGEST_RR_S * self.rate_hz;
        let has_surroundings = position.round() as i64 + self.samples(BEAT_REACH_S) < self.padded_end as i64;
        (is_known && has_surroundings).then(|| Timing::of(&self.beats, index - self.forgotten_beats, self.rate_hz))
    }
}
