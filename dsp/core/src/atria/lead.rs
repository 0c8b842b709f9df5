//! How well the quarter second before a QRS repeats that of earlier beats, in one lead.

use std::array::from_fn;

use super::periodicity::Periodicity;
use crate::features::feature_list;
use crate::simd::*;

/// The cells that are kept of a beat, and how many of them lie from its peak on.
pub const SPAN: usize = 48;
pub const AFTER: usize = 8;
/// The cells before the QRS in which P lies, and the last of them, which the T wave seldom reaches.
const WINDOW: usize = 24;
const LATE_WINDOW: usize = 16;
const QRS: usize = 16;
const PROFILE_PARTS: usize = 6;
/// About so many beats make the template.
const MEMORY: f32 = 6.0;

type Cells = [f32; SPAN];

feature_list! {
    /// The first five are correlations with the template of earlier beats, or with the last beat.
    pub(crate) struct PWindow {
        level_repeat: f32,
        slope_repeat: f32,
        late_repeat: f32,
        last_beat_repeat: f32,
        qrs_repeat: f32,
        /// The logarithms of the template's size, and of what the beat differs from it by, beside the QRS.
        size: f32,
        residue: f32,
        /// How steep that difference is, which tells muscle noise from the waves of fibrillation.
        residue_steepness: f32,
        /// How the template's slopes are spread over the window. P has a flat line to either side, and flutter none.
        profile: [f32; PROFILE_PARTS],
    }
}

pub struct Lead {
    template: Cells,
    last: Cells,
    beats: f32,
    /// The running mean of the correlation of the slopes.
    pub clarity: f32,
    pub periodicity: Periodicity,
}

impl Default for Lead {
    fn default() -> Self {
        Self { template: [0.0; SPAN], last: [0.0; SPAN], beats: 0.0, clarity: 0.0, periodicity: Periodicity::default() }
    }
}

#[inline(always)]
fn correlation<S: Simd>(simd: S, a: &[f32], b: &[f32]) -> f32 {
    dot(simd, a, b) / (dot(simd, a, a).sqrt() * dot(simd, b, b).sqrt()).max(f32::MIN_POSITIVE)
}

/// The `N` cells before the index `end`, less their trend.
#[inline(always)]
fn levels<S: Simd, const N: usize>(simd: S, cells: &Cells, end: usize) -> [f32; N] {
    let (cells, ramp): (_, [f32; N]) = (&cells[end - N..end], from_fn(|cell| cell as f32 - (N - 1) as f32 / 2.0));
    let (mean, slope) = (sum(simd, cells) / N as f32, dot(simd, cells, &ramp) / ((N * N * N - N) / 12) as f32);
    from_fn(|cell| cells[cell] - mean - slope * ramp[cell])
}

/// The slopes of the window before the index `end`, less their mean.
#[inline(always)]
fn slopes(cells: &Cells, end: usize) -> [f32; WINDOW] {
    let cells = &cells[end - WINDOW - 1..end];
    let mean = (cells[WINDOW] - cells[0]) / WINDOW as f32;
    from_fn(|cell| cells[cell + 1] - cells[cell] - mean)
}

/// The end of the window, where the QRS begins `onset` cells before the peak.
fn window_end(onset: usize) -> usize {
    (SPAN - AFTER - onset).max(WINDOW + 1)
}

impl Lead {
    /// Gives the correlation of a beat's slopes with the template's, once there is one.
    #[inline(always)]
    pub fn follow_repeat<S: Simd>(&mut self, simd: S, beat: &Cells, onset: usize, is_early: bool) -> Option<f32> {
        if self.beats == 0.0 {
            return None;
        }
        let end = window_end(onset);
        let repeat = correlation(simd, &slopes(beat, end), &slopes(&self.template, end));
        if !is_early && repeat.is_finite() {
            self.clarity += (repeat - self.clarity) / self.beats;
        }
        repeat.is_finite().then_some(repeat)
    }

    #[inline(always)]
    pub fn p_window<S: Simd>(&self, simd: S, beat: &Cells, onset: usize, slope_repeat: f32) -> PWindow {
        let end = window_end(onset);
        let own: [f32; WINDOW] = levels(simd, beat, end);
        let usual: [f32; WINDOW] = levels(simd, &self.template, end);
        let (own_slopes, usual_slopes) = (slopes(beat, end), slopes(&self.template, end));
        let (own_qrs, usual_qrs) = (levels::<S, QRS>(simd, beat, SPAN), levels::<S, QRS>(simd, &self.template, SPAN));
        let (own_late, usual_late) =
            (levels::<S, LATE_WINDOW>(simd, beat, end), levels::<S, LATE_WINDOW>(simd, &self.template, end));
        let residue: [f32; WINDOW] = from_fn(|cell| own[cell] - usual[cell]);
        let residue_slopes: [f32; WINDOW] = from_fn(|cell| own_slopes[cell] - usual_slopes[cell]);
        let (qrs_energy, residue_energy) = (dot(simd, &usual_qrs, &usual_qrs), dot(simd, &residue, &residue));
        // From a 400th of the QRS to as large as it.
        let beside_qrs = |energy: f32| 1.0 + (energy / qrs_energy).ln() / 6.0;
        let parts: [f32; PROFILE_PARTS] = from_fn(|part| {
            usual_slopes[part * WINDOW / PROFILE_PARTS..][..WINDOW / PROFILE_PARTS].iter().map(|it| it.abs()).sum()
        });
        let whole: f32 = parts.iter().sum();
        PWindow {
            level_repeat: correlation(simd, &own, &usual),
            slope_repeat,
            late_repeat: correlation(simd, &own_late, &usual_late),
            last_beat_repeat: correlation(simd, &own_slopes, &slopes(&self.last, end)),
            qrs_repeat: 1.0 - (2.0 - 2.0 * correlation(simd, &own_qrs, &usual_qrs)).max(0.0).sqrt(),
            size: beside_qrs(dot(simd, &usual, &usual)),
            residue: beside_qrs(residue_energy),
            residue_steepness: (dot(simd, &residue_slopes, &residue_slopes) / residue_energy).sqrt(),
            profile: parts.map(|part| 2.0 * part / whole),
        }
    }

    #[inline(always)]
    pub fn remember(&mut self, beat: &Cells, is_early: bool) {
        self.last = *beat;
        if !is_early {
            self.beats = MEMORY.min(self.beats + 1.0);
            let share = self.beats.recip();
            self.template.iter_mut().zip(beat).for_each(|(usual, own)| *usual += share * (own - *usual));
        }
    }
}
