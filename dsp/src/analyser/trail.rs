//! The newest samples and beats, which every step of the analysis reads.

use std::ops::Range;

use isoline_signal::Beat;

use super::{BEAT_REACH_S, DETECTION_DELAY_S, DETECTION_START_S, LONGEST_RR_S, MEDIAN_EVERY_S};
use crate::excerpt::{Excerpt, LeadFacts, Timing};
use crate::quality;

pub(super) struct Trail {
    pub rate_hz: f64,
    pub facts: Vec<LeadFacts>,
    pub main: Vec<usize>,
    first: i64,
    rows: Vec<Vec<f32>>,
    /// One past the newest sample of the stream, and of the padding after its end.
    pub end: u64,
    padded_end: u64,
    beats: Vec<Beat>,
    forgotten_beats: usize,
}

impl Trail {
    pub fn new(rate_hz: f64, facts: Vec<LeadFacts>, main: Vec<usize>) -> Self {
        let lead_in = ((quality::CONTEXT_S + 1.0) * rate_hz) as usize;
        let (first, rows) = (-(lead_in as i64), vec![vec![f32::NAN; lead_in]; facts.len()]);
        Self { rate_hz, facts, main, first, rows, end: 0, padded_end: 0, beats: Vec::new(), forgotten_beats: 0 }
    }

    pub fn extend(&mut self, rows: &[&[f32]], beats: &[Beat]) {
        self.rows.iter_mut().zip(rows).for_each(|(held, row)| held.extend_from_slice(row));
        self.end += rows.first().map_or(0, |row| row.len()) as u64;
        self.padded_end = self.end;
        self.beats.extend(beats);
    }

    /// Pads the end with missing samples, until nothing waits for more.
    pub fn close(&mut self, last_beats: &[Beat]) {
        let padding = ((MEDIAN_EVERY_S as f64 + LONGEST_RR_S + DETECTION_START_S) * self.rate_hz) as usize;
        self.rows.iter_mut().for_each(|row| row.resize(row.len() + padding, f32::NAN));
        self.padded_end += padding as u64;
        self.beats.extend(last_beats);
    }

    /// Keeps what a subject at this sample still looks back on.
    pub fn forget_before(&mut self, sample: u64) {
        let kept_from = sample.min(self.end) as i64 - self.samples(LONGEST_RR_S + 1.0);
        let old_beats = self.beats_before(kept_from).len();
        self.beats.drain(..old_beats);
        self.forgotten_beats += old_beats;
        if kept_from > self.first {
            self.rows.iter_mut().for_each(|row| drop(row.drain(..(kept_from - self.first) as usize)));
            self.first = kept_from;
        }
    }

    pub fn samples(&self, seconds: f64) -> i64 {
        (seconds * self.rate_hz).round() as i64
    }

    pub fn second(&self, second: u64) -> u64 {
        self.samples(second as f64) as u64
    }

    /// Every beat before this sample is known.
    pub fn settled(&self) -> i64 {
        let end = self.padded_end as i64;
        if end < self.samples(DETECTION_START_S) { 0 } else { end - self.samples(DETECTION_DELAY_S) }
    }

    pub fn row(&self, lead: usize, samples: Range<i64>) -> &[f32] {
        &self.rows[lead][(samples.start - self.first) as usize..(samples.end - self.first) as usize]
    }

    pub fn around(&self, position: f64, leads: impl Iterator<Item = usize>) -> Excerpt<'_> {
        let (centre, reach) = (position.round() as i64, self.samples(BEAT_REACH_S));
        let leads = leads.map(|lead| self.row(lead, centre - reach..centre + reach + 1)).collect();
        Excerpt { rate_hz: self.rate_hz, first: centre - reach, leads }
    }

    /// The samples that a second's quality is read from.
    pub fn context(&self, second: u64) -> Range<i64> {
        let reach = self.samples(quality::CONTEXT_S);
        self.second(second) as i64 - reach..self.second(second + 1) as i64 + reach
    }

    pub fn beats_before(&self, sample: i64) -> &[Beat] {
        &self.beats[..self.beats.partition_point(|beat| beat.position < sample as f64)]
    }

    pub fn beats_in(&self, samples: Range<i64>) -> &[Beat] {
        &self.beats_before(samples.end)[self.beats_before(samples.start).len()..]
    }

    /// `index` counts from the stream's first beat.
    pub fn beat(&self, index: usize) -> Option<&Beat> {
        self.beats.get(index.checked_sub(self.forgotten_beats)?)
    }

    /// `None` until what follows the beat is known.
    pub fn timing(&self, index: usize) -> Option<Timing> {
        let position = self.beat(index)?.position;
        let next = self.beat(index + 1);
        let is_known = next.is_some() || self.settled() as f64 > position + LONGEST_RR_S * self.rate_hz;
        let interval_s = |to: usize| {
            let (before, beat) = (self.beat(to.checked_sub(1)?)?, self.beat(to).filter(|beat| !beat.after_gap)?);
            Some((beat.position - before.position) / self.rate_hz).filter(|rr_s| *rr_s <= LONGEST_RR_S)
        };
        (is_known && position.round() as i64 + self.samples(BEAT_REACH_S) < self.padded_end as i64).then(|| Timing {
            position,
            rr_before_s: interval_s(index),
            rr_after_s: interval_s(index + 1),
        })
    }
}
