//! The usable intervals, and the heart rates that follow from them.

use std::ops::Range;

use isoline_signal::{BeatClass, SampleIndex, Seconds};

use super::Findings;

/// An interval between two beats whose times can be trusted, with no beat missed between them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct UsableInterval {
    /// When it ends, from the first sample.
    pub end: Seconds,
    pub length: Seconds,
    /// The length of the interval just before it, if that is usable too.
    pub previous: Option<Seconds>,
    /// The class of the beat that ends it.
    pub class: BeatClass,
}

/// The mean heart rate of a few intervals in a row.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RatePoint {
    /// The middle of those intervals, from the first sample.
    pub time: Seconds,
    pub bpm: f64,
    /// The rate is unknown for a while before this point, so a chart leaves a hole there.
    pub after_hole: bool,
}

impl Findings {
    /// The length of the interval that ends at the beat with this index, if it is usable.
    pub fn interval_before(&self, index: usize) -> Option<Seconds> {
        let beat = self.beats.get(index).filter(|beat| !beat.after_gap)?;
        Some(Seconds((beat.position - self.beats[index.checked_sub(1)?].position) / self.rate_hz))
    }

    /// The usable intervals between the beats of a stretch.
    pub fn intervals(&self, samples: Range<SampleIndex>) -> impl Iterator<Item = UsableInterval> + Clone {
        self.beats_in(&SampleIndex::unwrap_range(samples)).skip(1).filter_map(|index| {
            Some(UsableInterval {
                end: Seconds(self.beats[index].position / self.rate_hz),
                length: self.interval_before(index)?,
                previous: self.interval_before(index - 1),
                class: self.beats[index].class,
            })
        })
    }

    /// The mean rate over all usable intervals of a stretch.
    pub fn mean_rate_bpm(&self, samples: Range<SampleIndex>) -> Option<f64> {
        let add = |(count, total_s): (f64, f64), interval: UsableInterval| (count + 1.0, total_s + interval.length.0);
        let (count, total_s) = self.intervals(samples).fold((0.0, 0.0), add);
        (total_s > 0.0).then(|| 60.0 * count / total_s)
    }

    /// The course of the heart rate, with each point the mean over at least the time `averaged`.
    pub fn rate_trend(&self, averaged: Seconds) -> Vec<RatePoint> {
        let mut points = Vec::new();
        let mut gathered: Vec<UsableInterval> = Vec::new();
        let mut total_s = 0.0;
        let mut after_hole = true;
        let mut covered_to_s = 0.0;
        for interval in self.intervals(SampleIndex(0)..SampleIndex(self.len)) {
            if interval.end.0 - interval.length.0 - covered_to_s > averaged.0 {
                gathered.clear();
                total_s = 0.0;
                after_hole = true;
            }
            covered_to_s = interval.end.0;
            total_s += interval.length.0;
            gathered.push(interval);
            if total_s >= averaged.0 {
                let time = Seconds((gathered[0].end.0 - gathered[0].length.0).midpoint(interval.end.0));
                let bpm = 60.0 * gathered.len() as f64 / std::mem::take(&mut total_s);
                points.push(RatePoint { time, bpm, after_hole: std::mem::take(&mut after_hole) });
                gathered.clear();
            }
        }
        points
    }
}
