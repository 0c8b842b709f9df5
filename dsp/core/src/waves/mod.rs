//! The onset, peak and end of P, QRS and T.
//!
//! The QRS is marked first. P is then looked for before it and T after it, in windows that shrink as the heart speeds
//! up.

mod network;
mod sequence;
mod trace;
#[doc(hidden)]
pub mod training;
mod window;

use std::ops::Range;

use isoline_signal::Waves;

use self::network::{Networks, SHIPPED, Wave};
pub(crate) use self::sequence::Sequence;
use self::window::Window;
use crate::excerpt::{Excerpt, Timing};
use crate::simd::{Simd, with_vectors};

const USUAL_RR_S: f64 = 0.9;
const QRS_REACH_S: f64 = 0.18;
/// In a faster rhythm T runs into the next beat, and its end cannot be seen.
const SHORTEST_RR_FOR_T_S: f64 = 0.28;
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
        1.5 - 8.0 * self.unevenness.min(0.25) as f32
    }
}

/// `around` reaches [`BEAT_REACH_S`](crate::observer::BEAT_REACH_S) to either side of the beat.
pub fn delineate(around: &Excerpt, beat: Timing) -> Waves {
    let first = around.first as f64;
    mark(&around.leads, around.rate_hz, beat.position - first, Pace::of(beat)).map(|mark| mark + first)
}

/// `peak` and the marks are indices into `leads`.
pub(crate) fn mark(leads: &[&[f32]], rate_hz: f64, peak: f64, pace: Pace) -> Waves {
    with_vectors!(simd => mark_with(simd, &SHIPPED, leads, rate_hz, peak, pace))
}

fn mark_with<S: Simd>(simd: S, networks: &Networks, leads: &[&[f32]], rate_hz: f64, peak: f64, pace: Pace) -> Waves {
    // The onset, peak and end, if the wave is there and they are in order.
    let locate = |wave, window: &Window<S>, prior_odds: f32| {
        let verdict = (!window.inputs().is_empty()).then(|| network::judge(simd, networks, wave, window.inputs()))?;
        let Range { start, end } = window.span;
        let marks = verdict.marks.map(|share| start + f64::from(share) * (end - start));
        (verdict.odds + prior_odds > 0.0 && marks.is_sorted()).then_some(marks)
    };
    let each = |marks: Option<[f64; 3]>| marks.map_or([None; 3], |marks| marks.map(Some));

    let mut window = Window::around_qrs(simd, leads, rate_hz, peak, pace);
    let qrs = locate(Wave::Qrs, &window, f32::INFINITY).map(|[onset, _, end]| onset..end);
    let Some(qrs) = qrs.filter(|qrs| qrs.contains(&peak)) else {
        return Waves::default();
    };
    window.move_to(Wave::P, qrs.clone());
    let p = locate(Wave::P, &window, pace.p_prior_odds());
    let [p_on, p_peak, p_off] = each(p.filter(|&[onset, _, end]| window.moves_by(LEAST_P_SHARE, [onset, end])));
    window.move_to(Wave::T, qrs.clone());
    let [t_on, t_peak, t_off] = each(locate(Wave::T, &window, T_PRIOR_ODDS));
    Waves { p_on, p_peak, p_off, qrs_on: Some(qrs.start), qrs_off: Some(qrs.end), t_on, t_peak, t_off }
}
