//! Which samples are in view. Places are `f64` samples, which are exact for far longer than any recording.

use std::ops::Range;

/// At full zoom, samples lie this many points apart.
const WIDEST_SAMPLE_PT: f64 = 64.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Viewport {
    /// The sample at the left edge.
    pub start: f64,
    /// Points from one sample to the next.
    pub per_sample: f64,
    /// The length of the time axis in points. On a page, that is all its rows end to end.
    pub length_pt: f64,
}

impl Viewport {
    pub fn span(&self) -> f64 {
        self.length_pt / self.per_sample
    }

    pub fn middle(&self) -> f64 {
        self.start + self.span() / 2.0
    }

    pub fn samples(&self, len: u64) -> Range<u64> {
        (self.start as u64).min(len)..((self.start + self.span()).ceil() as u64).min(len)
    }

    /// Magnifies by `factor`, with the sample `about` staying where it is.
    pub fn zoom(&mut self, factor: f64, about: f64, len: u64) {
        let whole = (self.length_pt / len.max(1) as f64).min(self.per_sample);
        let per_sample = (self.per_sample * factor).min(WIDEST_SAMPLE_PT).max(whole);
        self.start = about - (about - self.start) * self.per_sample / per_sample;
        self.per_sample = per_sample;
    }

    pub fn show(&mut self, samples: Range<f64>) {
        self.per_sample = (self.length_pt / (samples.end - samples.start).max(1e-9)).min(WIDEST_SAMPLE_PT);
        self.start = samples.start;
    }

    /// The scale stays, unless the view was fitted to the whole recording.
    pub fn resize(&mut self, length_pt: f64, len: u64) {
        let was_whole = (self.span() - len as f64).abs() < 0.5;
        if std::mem::replace(&mut self.length_pt, length_pt) != length_pt && was_whole {
            self.show(0.0..len as f64);
        }
    }

    pub fn centre_on(&mut self, sample: f64) {
        self.start = sample - self.span() / 2.0;
    }

    pub fn keep_within(&mut self, len: u64) {
        self.start = self.start.min(len as f64 - self.span()).max(0.0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const DAY: u64 = 86_400 * 8000;

    #[test]
    fn zooming_from_a_day_to_one_sample_keeps_the_sample_under_the_pointer() {
        let mut view = Viewport { start: 0.0, per_sample: 1.0, length_pt: 1000.0 };
        view.show(0.0..DAY as f64);
        let late = (DAY / 24 * 23) as f64;
        let x = (late - view.start) * view.per_sample;
        for _ in 0..200 {
            view.zoom(1.2, late, DAY);
            assert!(((late - view.start) * view.per_sample - x).abs() < 0.01);
        }
        assert_eq!(view.per_sample, WIDEST_SAMPLE_PT);
        (0..200).for_each(|_| view.zoom(1.0 / 1.2, late, DAY));
        view.keep_within(DAY);
        assert_eq!(view.samples(DAY), 0..DAY);
    }

    #[test]
    fn a_panel_hides_no_part_of_a_whole_recording_and_changes_no_other_scale() {
        let mut view = Viewport { start: 0.0, per_sample: 0.25, length_pt: 1000.0 };
        view.resize(500.0, 9000);
        assert_eq!(view.per_sample, 0.25);
        view.resize(250.0, 2000);
        assert_eq!(view.samples(2000), 0..2000);
    }
}
