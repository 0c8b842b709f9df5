//! The figures of an exercise test, every five seconds.

use std::ops::Range;

use isoline_signal::{Beat, BeatClass, stretches};

use super::course::{RATE_WINDOW_S, steps};
use crate::hrv::{self, Interval};
use crate::{Findings, Rhythm, State};

const SHORT_WINDOW_S: f64 = 60.0;
const DFA_WINDOW_S: f64 = 120.0;
const DETRENDING: f64 = 500.0;
/// With less of a window covered by intervals, its figure is absent.
const LEAST_COVER: f64 = 0.75;

/// Each figure is of a window centred on `time_s`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Trend {
    pub time_s: f64,
    pub heart_rate_bpm: Option<f64>,
    pub rr_ms: Option<f64>,
    pub dfa_alpha1: Option<f64>,
    pub rmssd_ms: Option<f64>,
    pub breaths_per_min: Option<f64>,
    pub qt_ms: Option<f64>,
    /// In the first analysed lead.
    pub st_mv: Option<f64>,
    pub artefacts_pct: Option<f64>,
}

/// One figure of a [`Trend`], for tables and charts.
pub struct Series {
    pub key: &'static str,
    pub title: &'static str,
    /// A chart shows at least this much, so that noise does not look like change.
    pub least_span: f64,
    pub value: fn(&Trend) -> Option<f64>,
}

impl Series {
    pub const ALL: [Self; 8] = [
        Self { key: "heart_rate_bpm", title: "Heart rate, bpm", least_span: 40.0, value: |it| it.heart_rate_bpm },
        Self { key: "rr_ms", title: "RR, ms", least_span: 200.0, value: |it| it.rr_ms },
        Self { key: "dfa_alpha1", title: "DFA α1", least_span: 1.0, value: |it| it.dfa_alpha1 },
        Self { key: "rmssd_ms", title: "RMSSD, ms", least_span: 10.0, value: |it| it.rmssd_ms },
        Self { key: "breaths_per_min", title: "Breaths a minute", least_span: 20.0, value: |it| it.breaths_per_min },
        Self { key: "qt_ms", title: "QT, ms", least_span: 80.0, value: |it| it.qt_ms },
        Self { key: "st_mv", title: "ST, mV", least_span: 0.2, value: |it| it.st_mv },
        Self { key: "artefacts_pct", title: "Artefacts, %", least_span: 10.0, value: |it| it.artefacts_pct },
    ];
}

fn rmssd_ms(intervals: &[Interval]) -> Option<f64> {
    let pairs = intervals.windows(2).filter(|pair| !(pair[0].corrected || pair[1].corrected || pair[1].after_gap));
    let squares: Vec<_> = pairs.map(|pair| (pair[1].rr_ms - pair[0].rr_ms).powi(2)).collect();
    (squares.len() >= 10).then(|| (squares.iter().sum::<f64>() / squares.len() as f64).sqrt())
}

impl Findings {
    /// From `from_s` to the end.
    pub fn trends(&self, from_s: f64) -> Vec<Trend> {
        let intervals = self.exercise_intervals();
        self.trends_in(&intervals, from_s..self.len as f64 / self.rate_hz)
    }

    pub(super) fn trends_in(&self, intervals: &[Interval], span_s: Range<f64>) -> Vec<Trend> {
        let other_rhythms = self.stretches(|state| state != State::Readable(Rhythm::Sinus) && !state.is_unreadable());
        let without_breathing = self.without_breathing();
        steps(span_s).map(|time_s| self.trend(intervals, time_s, &other_rhythms, &without_breathing)).collect()
    }

    /// The usable intervals. Under load the shape of a beat says little, so timing alone decides what is an artefact.
    pub(super) fn exercise_intervals(&self) -> Vec<Interval> {
        let beats: Vec<_> = self.beats.iter().map(|beat| Beat { class: BeatClass::Normal, ..*beat }).collect();
        hrv::corrected_intervals(&beats, &[], self.rate_hz)
    }

    fn trend(
        &self,
        intervals: &[Interval],
        time_s: f64,
        other_rhythms: &[Range<u64>],
        without_breathing: &[Range<u64>],
    ) -> Trend {
        let index = |time_s: f64| intervals.partition_point(|interval| interval.time_s < time_s);
        let around = |window_s: f64| &intervals[index(time_s - window_s / 2.0)..index(time_s + window_s / 2.0)];
        let total_ms = |intervals: &[Interval]| intervals.iter().map(|interval| interval.rr_ms).sum::<f64>();
        let covered =
            |window_s: f64| Some(around(window_s)).filter(|it| total_ms(it) >= LEAST_COVER * 1000.0 * window_s);
        let sample = |offset_s: f64| ((time_s + offset_s) * self.rate_hz) as u64;

        let of_sinus = |window_s: f64| {
            covered(window_s)
                .filter(|_| !stretches::touch(other_rhythms, &(sample(-window_s / 2.0)..sample(window_s / 2.0))))
        };

        let rr_ms = covered(RATE_WINDOW_S).map(|it| total_ms(it) / it.len() as f64);
        let alpha1 = |it: &[Interval]| {
            hrv::dfa_alpha1(&hrv::detrended(&it.iter().map(|it| it.rr_ms).collect::<Vec<_>>(), DETRENDING))
        };
        let beats = self.beats_in(&(sample(-SHORT_WINDOW_S / 2.0)..sample(SHORT_WINDOW_S / 2.0)));
        let measured =
            self.measurements.get(self.measurements.partition_point(|(stretch, _)| stretch.end <= sample(0.0)));
        let measured = measured.filter(|(stretch, _)| stretch.start <= sample(0.0)).map(|(_, measured)| measured);
        let recent = around(SHORT_WINDOW_S);
        Trend {
            time_s,
            heart_rate_bpm: rr_ms.map(|rr_ms| 60_000.0 / rr_ms),
            rr_ms,
            dfa_alpha1: of_sinus(DFA_WINDOW_S).and_then(alpha1),
            rmssd_ms: of_sinus(SHORT_WINDOW_S).and_then(rmssd_ms),
            breaths_per_min: hrv::breathing_rate(
                &self.beats[beats.clone()],
                &self.sizes[beats],
                without_breathing,
                self.rate_hz,
            ),
            qt_ms: measured.and_then(|it| it.qt_ms),
            st_mv: measured.and_then(|it| it.leads.first()?.st_mv).map(f64::from),
            artefacts_pct: (!recent.is_empty())
                .then(|| 100.0 * recent.iter().filter(|it| it.corrected).count() as f64 / recent.len() as f64),
        }
    }
}
