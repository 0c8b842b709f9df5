//! P waves that no QRS follows, which are looked for in long intervals only.
//!
//! Each lead is turned into its curvature at the width of a P wave, in units of its own noise. Waves are then compared
//! in all leads at once, by size as well as by shape, since a U wave can have the shape of a P wave in one of them.

use std::ops::Range;

use super::USUAL_ONSET_S;
use super::grid::{CELL_S, Grid};
use crate::excerpt::{Excerpt, Timing};
use crate::observer::DescribedBeat;
use crate::simd::*;

/// An interval is searched if it is this long, or this much longer than both of its neighbours.
const SLOW_S: f64 = 0.95;
const LONGER: f64 = 1.15;
/// The rest are in cells. The curvature is taken over so many to either side, and a wave reaches so many.
const CURVE: usize = 4;
const REACH: usize = 6;
/// How far before the onset of its QRS the peak of a conducted P wave lies.
const CONDUCTION: Range<usize> = 4..42;
/// The cells that are cut before the earlier beat.
const LEAD_IN: usize = 68;
/// The T wave is taken to end so long after a beat if it is not marked, and otherwise between these limits.
const USUAL_T_END: usize = 44;
const T_END_LIMITS: [usize; 2] = [20, 56];
/// Where PR shortens by so much over the pause, as in a Wenckebach cycle, the blocked P wave may lie on the T wave.
const PR_RESET: usize = 4;
/// A wave that has moved by more than this has another place.
const SAME_PLACE: usize = 4;
/// The noise is taken as at least this share of the QRS.
const NOISE_FLOOR: f32 = 0.004;
/// A P wave's curvature has at least this energy in units of the noise, and so much more for each lead.
const LEAST_ENERGY: f32 = 14.0;
const LEAST_ENERGY_PER_LEAD: f32 = 4.0;
/// A lead in which a wave has this energy, over all its cells, counts half in a comparison.
const FAINT_ENERGY: f32 = 60.0;

#[derive(Clone, Copy, Default)]
pub struct Found {
    pub blocked: f32,
    pub resets_pr: bool,
    pub wandering: f32,
}

/// The most prominent wave of an interval.
struct Wave {
    cells_before_beat: usize,
    /// Its curvature in each lead, in the samples' units.
    curves: Vec<[f32; 2 * REACH + 1]>,
}

#[derive(Default)]
pub struct BlockFinder {
    last_beat: Option<(DescribedBeat, Timing)>,
    last_wave: Option<Wave>,
    /// Of the interval in hand, for each lead. The weight is the inverse of the noise, or zero for a missing lead.
    curves: Vec<Vec<f32>>,
    weights: Vec<f32>,
    energies: Vec<f32>,
    flattened: Vec<f32>,
}

/// Where the waves of an interval lie, as indices of cells.
struct Marks {
    last_onset: usize,
    last_qrs_end: usize,
    last_t_end: usize,
    onset: usize,
    peak: usize,
}

impl Marks {
    fn of(last: &DescribedBeat, beat: &DescribedBeat, rate_hz: f64) -> Self {
        let cells = |from: f64, to: f64| ((to - from) / (rate_hz * CELL_S) + 0.5) as usize;
        let onset = |it: &DescribedBeat| {
            let usual = it.beat.position - USUAL_ONSET_S * rate_hz;
            cells(it.waves.qrs_on.unwrap_or(usual), it.beat.position).clamp(3, 14) + Grid::BLUR
        };
        let after_last = |mark: Option<f64>| mark.map(|mark| cells(last.beat.position, mark));
        let peak = LEAD_IN + cells(last.beat.position, beat.beat.position);
        Self {
            last_onset: LEAD_IN - onset(last),
            last_qrs_end: LEAD_IN + after_last(last.waves.qrs_off).map_or(8, |end| end.min(14)) + Grid::BLUR,
            last_t_end: LEAD_IN
                + after_last(last.waves.t_off).unwrap_or(USUAL_T_END).clamp(T_END_LIMITS[0], T_END_LIMITS[1]),
            onset: peak - onset(beat),
            peak,
        }
    }
}

impl BlockFinder {
    #[inline(always)]
    pub fn search<S: Simd>(
        &mut self,
        simd: S,
        grid: &mut Grid,
        around: &Excerpt,
        beat: &DescribedBeat,
        timing: Timing,
    ) -> Found {
        let last_wave = self.last_wave.take();
        let Some(((last, last_timing), rr_s)) = self.last_beat.replace((*beat, timing)).zip(timing.rr_before_s) else {
            return Found::default();
        };
        let is_shorter = |other_s: Option<f64>| other_s.is_none_or(|other_s| rr_s > LONGER * other_s);
        let is_pause = is_shorter(last_timing.rr_before_s) && is_shorter(timing.rr_after_s);
        if rr_s < SLOW_S && !is_pause {
            return Found::default();
        }
        let marks = Marks::of(&last, beat, around.rate_hz);
        if marks.last_t_end + 2 * REACH > marks.onset {
            return Found::default();
        }
        self.take_curves(simd, grid, around, timing.position, &marks);
        Found { wandering: self.wandering(simd, &marks, last_wave), ..self.blocked(simd, &marks, is_pause) }
    }

    #[inline(always)]
    fn take_curves<S: Simd>(&mut self, simd: S, grid: &mut Grid, around: &Excerpt, position: f64, marks: &Marks) {
        let len = marks.peak + REACH + CURVE;
        self.curves.resize_with(around.leads.len(), Vec::new);
        self.weights.clear();
        self.energies.clear();
        self.energies.resize(len, 0.0);
        for (curves, samples) in self.curves.iter_mut().zip(&around.leads) {
            curves.clear();
            curves.resize(len, 0.0);
            let peak = position - around.first as f64;
            let Some(cells) = grid.cut(simd, samples, around.rate_hz, peak, marks.peak, REACH + CURVE) else {
                self.weights.push(0.0);
                continue;
            };
            let qrs_size = peak_to_peak(simd, &cells[marks.onset..]);
            let flat = &mut self.flattened;
            flat.clear();
            flat.extend_from_slice(cells);
            flat[marks.onset..].fill(cells[marks.onset]);
            flat[marks.last_onset..LEAD_IN].fill(cells[marks.last_onset]);
            flat[LEAD_IN..marks.last_qrs_end].fill(cells[marks.last_qrs_end]);
            let sides = flat.iter().zip(&flat[2 * CURVE..]);
            for ((curve, middle), (left, right)) in curves[CURVE..].iter_mut().zip(&flat[CURVE..]).zip(sides) {
                *curve = 2.0 * middle - left - right;
            }
            curves[LEAD_IN - CURVE..LEAD_IN + CURVE].fill(0.0);
            let noise = noise(&curves[marks.last_t_end..marks.onset]) + NOISE_FLOOR * qrs_size;
            let weight = if noise.is_normal() { noise.recip() } else { 0.0 };
            self.weights.push(weight);
            self.energies.iter_mut().zip(curves.iter()).for_each(|(sum, curve)| *sum += (weight * curve).powi(2));
        }
    }

    /// The place of the most prominent wave among some cells, if it stands out.
    fn prominent(&self, cells: Range<usize>) -> Option<usize> {
        let place = cells.max_by(|a, b| self.energies[*a].total_cmp(&self.energies[*b]))?;
        let leads = self.weights.iter().filter(|weight| **weight > 0.0).count() as f32;
        (self.energies[place] > LEAST_ENERGY + LEAST_ENERGY_PER_LEAD * leads).then_some(place)
    }

    fn wave(&self, marks: &Marks, place: usize) -> Wave {
        let curves = self.curves.iter().map(|curves| std::array::from_fn(|cell| curves[place - REACH + cell]));
        Wave { cells_before_beat: marks.peak - place, curves: curves.collect() }
    }

    /// The place among some cells that is most like a wave, with the likeness: 1 for the same shape and size.
    #[inline(always)]
    fn best_match<S: Simd>(&self, simd: S, wave: &Wave, cells: Range<usize>) -> (usize, f32) {
        let (mut wave_energy, mut shares) = (0.0, Vec::with_capacity(self.weights.len()));
        for (wanted, weight) in wave.curves.iter().zip(&self.weights) {
            let energy = weight * weight * dot(simd, wanted, wanted);
            let trust = energy / (energy + FAINT_ENERGY);
            wave_energy += trust * energy;
            shares.push(trust * weight * weight);
        }
        let mut best = (cells.start, 0.0);
        for place in cells {
            let (mut shared, mut energy) = (0.0, wave_energy);
            for ((curves, wanted), share) in self.curves.iter().zip(&wave.curves).zip(&shares) {
                let own = &curves[place - REACH..=place + REACH];
                shared += share * dot(simd, own, wanted);
                energy += share * dot(simd, own, own);
            }
            if 2.0 * shared > best.1 * energy {
                best = (place, 2.0 * shared / energy);
            }
        }
        best
    }

    #[inline(always)]
    fn blocked<S: Simd>(&self, simd: S, marks: &Marks, is_pause: bool) -> Found {
        let conducted = |onset: usize| onset - CONDUCTION.end..onset - CONDUCTION.start;
        let own = conducted(marks.onset);
        let Some(place) = self.prominent(own.start.max(marks.onset.midpoint(LEAD_IN))..own.end) else {
            return Found::default();
        };
        let wave = self.wave(marks, place);
        let (last_place, last_likeness) = self.best_match(simd, &wave, conducted(marks.last_onset));
        // A P wave that has a QRS after it comes a little sooner than one that has none.
        let (middle, slack) = (last_place.midpoint(place), 2 + (place - last_place) / 32);
        let is_reset = is_pause && marks.last_onset - last_place >= marks.onset - place + PR_RESET;
        let earliest = if is_reset { marks.last_qrs_end + REACH } else { marks.last_t_end + CURVE };
        let (_, likeness) = self.best_match(simd, &wave, (middle - slack).max(earliest)..middle + slack + 1);
        Found { blocked: likeness.min(last_likeness), resets_pr: is_reset, wandering: 0.0 }
    }

    #[inline(always)]
    fn wandering<S: Simd>(&mut self, simd: S, marks: &Marks, last_wave: Option<Wave>) -> f32 {
        let diastole = marks.last_t_end + REACH..marks.onset - CONDUCTION.start;
        let Some(place) = self.prominent(diastole.clone()) else { return 0.0 };
        self.last_wave = Some(self.wave(marks, place));
        let Some(last) = last_wave else { return 0.0 };
        let old_place = marks.peak.saturating_sub(last.cells_before_beat);
        if old_place.abs_diff(place) <= SAME_PLACE {
            return 0.0;
        }
        let (_, here) = self.best_match(simd, &last, place - 1..place + 2);
        let near_old =
            old_place.saturating_sub(SAME_PLACE).max(diastole.start)..diastole.end.min(old_place + SAME_PLACE);
        let (_, there) = self.best_match(simd, &last, near_old);
        // A wave that is still at its old place too has not moved.
        if there > 0.75 * here { 0.0 } else { here }
    }
}

/// The mean size of the values that are smaller than their mean size, doubled: a few waves do not raise it.
fn noise(curves: &[f32]) -> f32 {
    let mean = curves.iter().map(|curve| curve.abs()).sum::<f32>() / curves.len() as f32;
    let small = curves.iter().map(|curve| curve.abs()).filter(|size| *size <= mean);
    let (count, sum) = small.fold((0.0, 0.0), |(count, sum), size| (count + 1.0, sum + size));
    2.0 * sum / count
}
