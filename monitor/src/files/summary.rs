//! The figures of a stretch of a file.

use std::ops::Range;

use isoline_dsp::hrv::{self, Hrv};
use isoline_dsp::median::{Amplitudes, Measurements};
use isoline_signal::BeatClass;

use super::findings::{Findings, touches};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Summary {
    pub beats: usize,
    /// In the order of [`BeatClass::ALL`].
    pub classes: [usize; 5],
    /// The mean over the readable intervals.
    pub heart_rate_bpm: Option<f64>,
    /// Each figure is the median over the median beats that have it.
    pub measurements: Measurements,
    pub hrv: Hrv,
    pub breaths_per_min: Option<f64>,
    pub unreadable_pct: f64,
}

impl Summary {
    /// The share of the beats that are of this class.
    pub fn burden_pct(&self, class: BeatClass) -> Option<f64> {
        let count = BeatClass::ALL.iter().zip(self.classes).find(|(known, _)| **known == class)?.1;
        (self.beats > 0).then(|| 100.0 * count as f64 / self.beats as f64)
    }
}

/// Absent unless a fair share have a value: a P wave in one stretch of a hundred is a mistake.
fn median(values: impl Iterator<Item = Option<f64>>) -> Option<f64> {
    const LEAST_SHARE: f64 = 0.2;
    let all: Vec<_> = values.collect();
    let mut values: Vec<_> = all.iter().flatten().copied().collect();
    values.sort_unstable_by(f64::total_cmp);
    let middle = (values.get(values.len().checked_sub(1)? / 2)? + values[values.len() / 2]) / 2.0;
    (values.len() as f64 >= LEAST_SHARE * all.len() as f64).then_some(middle)
}

fn typical(all: &[&Measurements]) -> Measurements {
    let of = |figure: fn(&Measurements) -> Option<f64>| median(all.iter().map(|it| figure(it)));
    let lead = |lead: usize| {
        let of = |figure: fn(&Amplitudes) -> Option<f32>| {
            median(all.iter().map(|it| figure(it.leads.get(lead)?).map(f64::from))).map(|mv| mv as f32)
        };
        let (p_mv, q_mv, r_mv) = (of(|it| it.p_mv), of(|it| it.q_mv), of(|it| it.r_mv));
        Amplitudes { p_mv, q_mv, r_mv, s_mv: of(|it| it.s_mv), st_mv: of(|it| it.st_mv), t_mv: of(|it| it.t_mv) }
    };
    let axis = of(|it| Some(it.axis_deg?.to_radians().sin())).zip(of(|it| Some(it.axis_deg?.to_radians().cos())));
    Measurements {
        rr_ms: of(|it| it.rr_ms),
        p_ms: of(|it| it.p_ms),
        pr_ms: of(|it| it.pr_ms),
        qrs_ms: of(|it| it.qrs_ms),
        qt_ms: of(|it| it.qt_ms),
        qtc_bazett_ms: of(|it| it.qtc_bazett_ms),
        qtc_fridericia_ms: of(|it| it.qtc_fridericia_ms),
        axis_deg: axis.map(|(sin, cos)| sin.atan2(cos).to_degrees()),
        vector_mv: of(|it| it.vector_mv),
        leads: (0..all.first().map_or(0, |first| first.leads.len())).map(lead).collect(),
    }
}

impl Findings {
    pub fn summary(&self, samples: Range<u64>) -> Summary {
        let within = self.beats_in(&samples);
        let beats = &self.beats[within.clone()];
        let pairs = beats.windows(2).filter(|pair| !pair[1].after_gap);
        let readable = pairs.filter(|pair| !touches(&self.unreadable, pair[0].sample()..pair[1].sample()));
        let (count, total) = readable
            .fold((0.0, 0.0), |(count, total), pair| (count + 1.0, total + pair[1].position - pair[0].position));
        let shared =
            |stretch: &Range<u64>| stretch.end.min(samples.end).saturating_sub(stretch.start.max(samples.start));
        let measured: Vec<_> =
            self.measurements.iter().filter(|(stretch, _)| shared(stretch) > 0).map(|it| &it.1).collect();
        let ((hrv, breaths_per_min), measurements) = rayon::join(
            || {
                let breathing = || hrv::breathing_rate(beats, &self.sizes[within], &self.unreadable, self.rate_hz);
                rayon::join(|| Hrv::of(beats, &self.unreadable, self.rate_hz), breathing)
            },
            || typical(&measured),
        );
        Summary {
            beats: beats.len(),
            classes: BeatClass::ALL.map(|class| beats.iter().filter(|beat| beat.class == class).count()),
            heart_rate_bpm: (total > 0.0).then(|| 60.0 * self.rate_hz * count / total),
            measurements,
            hrv,
            breaths_per_min,
            unreadable_pct: 100.0 * self.unreadable.iter().map(shared).sum::<u64>() as f64
                / (samples.end - samples.start).max(1) as f64,
        }
    }
}
