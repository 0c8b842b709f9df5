//! The onset, peak and end of P, QRS and T.
//!
//! The QRS is marked first. P is then looked for before it and T after it, in windows that shrink as the heart speeds
//! up. `scripts/wave_examples.py` cuts the same windows for training.

mod network;
mod sequence;
mod trace;

use std::ops::Range;

use isoline_signal::Waves;

use self::network::Wave;
pub(crate) use self::sequence::Sequence;
use crate::excerpt::{Excerpt, Timing};
use crate::observer::BEAT_REACH_S;
use crate::simd::{RunningSum, Simd, with_vectors};

/// The networks were trained on no more.
const MAX_LEADS: usize = 4;
const USUAL_RR_S: f64 = 0.9;
const QRS_REACH_S: f64 = 0.18;
/// No wave fits in a shorter window.
const SHORTEST_WINDOW_S: f64 = 0.09;
/// In a faster rhythm T runs into the next beat, and its end cannot be seen.
const SHORTEST_RR_FOR_T_S: f64 = 0.28;
/// The share of the QRS below which P and T are not magnified.
const SIZE_FLOOR: f32 = 0.02;
/// A P wave stands out by at least this share of the QRS in some lead.
const LEAST_P_SHARE: f32 = 0.008;
/// A T wave is always there, so only a plainly flat stretch is left unmarked.
const T_PRIOR_ODDS: f32 = 2.0;

/// The rhythm around a beat.
#[derive(Clone, Copy)]
pub(crate) struct Pace {
    pub before_s: f64,
    pub after_s: f64,
    /// The size of the logarithm of the ratio of successive intervals.
    pub unevenness: f64,
}

impl Pace {
    pub fn of(beat: Timing) -> Self {
        let before_s = beat.rr_before_s.or(beat.rr_after_s).unwrap_or(USUAL_RR_S);
        let after_s = beat.rr_after_s.unwrap_or(before_s);
        Self { before_s, after_s, unevenness: (after_s / before_s).ln().abs() }
    }

    fn qrs_reach_s(&self) -> f64 {
        QRS_REACH_S.min(0.6 * self.before_s.min(self.after_s))
    }

    /// Back from the onset of the QRS.
    fn p_reach_s(&self) -> f64 {
        (0.55 * self.before_s).min(0.44)
    }

    /// On from the R peak, and short of the next QRS.
    fn t_reach_s(&self) -> f64 {
        if self.after_s < SHORTEST_RR_FOR_T_S {
            return 0.0;
        }
        (0.75 * self.before_s.midpoint(self.after_s).sqrt()).min(self.after_s - 0.07).min(0.93)
    }

    /// How far before and after the R peak a mark can lie.
    pub fn reach_s(&self) -> [f64; 2] {
        [self.qrs_reach_s() + self.p_reach_s(), self.qrs_reach_s().max(self.t_reach_s())]
    }

    /// In an uneven rhythm, a bump before the QRS is more likely a wave of fibrillation.
    fn p_prior_odds(&self) -> f32 {
        1.0 - 6.0 * self.unevenness.min(0.25) as f32
    }
}

/// `around` reaches [`BEAT_REACH_S`] to either side of the beat.
pub fn delineate(around: &Excerpt, beat: Timing) -> Waves {
    let first = around.first as f64;
    mark(&around.leads, around.rate_hz, beat.position - first, Pace::of(beat)).map(|mark| mark + first)
}

/// `peak` and the marks are indices into `leads`.
pub(crate) fn mark(leads: &[&[f32]], rate_hz: f64, peak: f64, pace: Pace) -> Waves {
    with_vectors!(simd => mark_with(simd, leads, rate_hz, peak, pace))
}

fn mark_with<S: Simd>(simd: S, leads: &[&[f32]], rate_hz: f64, peak: f64, pace: Pace) -> Waves {
    let running = &mut RunningSum::with_room((rate_hz * BEAT_REACH_S) as usize);
    let around_peak = peak - pace.qrs_reach_s() * rate_hz..peak + pace.qrs_reach_s() * rate_hz;
    let (mut usable, mut slopes) = (Vec::with_capacity(MAX_LEADS), Vec::with_capacity(MAX_LEADS));
    let cuts = leads.iter().filter_map(|&lead| Some((lead, trace::cut(simd, running, lead, &around_peak)?)));
    let sized = cuts.map(|(lead, levels)| (lead, trace::signed_size(simd, &levels), levels));
    for (lead, size, levels) in sized.filter(|(_, size, _)| size.is_normal()).take(MAX_LEADS) {
        usable.push((lead, size));
        slopes.push(trace::slopes(simd, &levels, size, 0.0));
    }
    let Some([qrs_on, _, qrs_off]) = locate(simd, Wave::Qrs, &slopes, &around_peak, f32::INFINITY) else {
        return Waves::default();
    };
    if !(qrs_on..qrs_off).contains(&peak) {
        return Waves::default();
    }
    let mut find = |wave, window: Range<f64>, prior_odds| {
        let is_long_enough = window.end - window.start >= SHORTEST_WINDOW_S * rate_hz;
        let leads = usable.iter().filter(|_| is_long_enough);
        let cuts: Vec<_> =
            leads.filter_map(|&(lead, size)| Some((trace::cut(simd, running, lead, &window)?, size))).collect();
        slopes.clear();
        slopes.extend(cuts.iter().map(|(levels, size)| trace::slopes(simd, levels, *size, SIZE_FLOOR)));
        let stands_out = |marks: &[f64; 3]| {
            let [from, _, to] = marks.map(|mark| (mark - window.start) / (window.end - window.start));
            cuts.iter().any(|(levels, size)| trace::height(simd, levels, from..to) >= LEAST_P_SHARE * size.abs())
        };
        let marks =
            locate(simd, wave, &slopes, &window, prior_odds).filter(|marks| wave != Wave::P || stands_out(marks));
        marks.map_or([None; 3], |marks| marks.map(Some))
    };
    let [p_on, p_peak, p_off] = find(Wave::P, qrs_on - pace.p_reach_s() * rate_hz..qrs_on, pace.p_prior_odds());
    let [t_on, t_peak, t_off] = find(Wave::T, qrs_off..peak + pace.t_reach_s() * rate_hz, T_PRIOR_ODDS);
    Waves { p_on, p_peak, p_off, qrs_on: Some(qrs_on), qrs_off: Some(qrs_off), t_on, t_peak, t_off }
}

/// The onset, peak and end, if the wave is there and they are in order.
fn locate<S: Simd>(
    simd: S,
    wave: Wave,
    slopes: &[trace::Cells],
    window: &Range<f64>,
    prior_odds: f32,
) -> Option<[f64; 3]> {
    let verdict = (!slopes.is_empty()).then(|| network::judge(simd, wave, slopes))?;
    let marks = verdict.marks.map(|share| window.start + f64::from(share) * (window.end - window.start));
    (verdict.odds + prior_odds > 0.0 && marks.is_sorted()).then_some(marks)
}
