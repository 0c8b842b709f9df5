//! Lays beats over each other, and takes the median at each moment.

use fearless_simd::f32x16;

use crate::excerpt::{Excerpt, Timing};
use crate::simd::*;

/// Beats are compared this far to either side of the R peak, and moved by no more than the second figure.
const MATCH_REACH_S: f64 = 0.08;
const MAX_SHIFT_S: f64 = 0.045;
/// So many moments are sorted side by side.
const COLUMNS: usize = 16;
const MATCHED_LEADS: usize = 2;
/// The stretch before the R peak whose level is followed from beat to beat. It spans whole cycles of 50 Hz.
const KNOT_S: [f64; 2] = [-0.11, -0.07];
const LONGEST_KNOT_GAP_S: f64 = 2.5;

/// The moments of the result: every `step`th sample of the stream, `before` of them ahead of the R peak.
#[derive(Clone, Copy)]
pub struct Grid {
    pub rate_hz: f64,
    pub step: usize,
    pub before: usize,
    pub len: usize,
}

impl Grid {
    /// The same steps, from and to so many seconds after the R peak, which must lie before the first.
    fn over(&self, [from_s, to_s]: [f64; 2]) -> Self {
        let count = |seconds: f64| (seconds * self.rate_hz).round() as usize;
        Self { before: count(-from_s), len: count(to_s - from_s) + 1, ..*self }
    }

    /// Appends the moments to `row`, NaN where the lead has no samples.
    #[inline(always)]
    fn read(&self, around: &Excerpt, lead: usize, position: f64, row: &mut Vec<f32>) {
        let start = position - around.first as f64 - (self.before * self.step) as f64 - (self.step - 1) as f64 / 2.0;
        let samples = around.leads.get(lead).filter(|_| start >= 0.0).and_then(|lead| lead.get(start as usize..));
        let (samples, part, old_len) = (samples.unwrap_or_default(), start.fract() as f32, row.len());
        row.resize(old_len + self.len, f32::NAN);
        if self.step == 1 {
            for (value, pair) in row[old_len..].iter_mut().zip(samples.windows(2)) {
                *value = pair[0] + part * (pair[1] - pair[0]);
            }
        } else {
            for (value, run) in row[old_len..].iter_mut().zip(samples.chunks_exact(self.step)) {
                *value = run[0] + run.iter().map(|x| x - run[0]).sum::<f32>() / self.step as f32;
            }
        }
    }

    /// Replaces `row` with the moments less their mean, which it gives.
    #[inline(always)]
    fn read_centred(&self, around: &Excerpt, lead: usize, position: f64, row: &mut Vec<f32>) -> f32 {
        row.clear();
        self.read(around, lead, position, row);
        let level = mean(row);
        row.iter_mut().for_each(|value| *value -= level);
        level
    }
}

pub fn mean(values: &[f32]) -> f32 {
    values.iter().sum::<f32>() / values.len() as f32
}

pub fn middle(values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    Some(values.get(values.len().checked_sub(1)? / 2)?.midpoint(values[values.len() / 2]))
}

/// The beats' positions, moved to where each best matches the middle one: the detector may take R in one beat and S in
/// the next.
#[simd]
pub fn align<S: Simd>(simd: S, beats: &[&(Excerpt, Timing)], grid: Grid) -> Vec<f64> {
    let (model, model_beat) = beats[beats.len() / 2];
    let (narrow, reach) = (grid.over([-MATCH_REACH_S, MATCH_REACH_S]), (MAX_SHIFT_S * grid.rate_hz) as usize);
    let wide = Grid { before: narrow.before + reach, len: narrow.len + 2 * reach, ..grid };
    let shape = |lead| {
        let mut row = Vec::new();
        narrow.read_centred(model, lead, model_beat.position, &mut row).is_finite().then_some((lead, row))
    };
    let shapes: Vec<_> = (0..model.leads.len()).filter_map(shape).take(MATCHED_LEADS).collect();
    let (mut row, mut sums) = (Vec::new(), vec![0.0; (2 * reach + 1).next_multiple_of(2 * LANES)]);
    let mut shift = |(around, beat): &(Excerpt, Timing)| {
        sums.fill(0.0);
        for (lead, shape) in &shapes {
            if wide.read_centred(around, *lead, beat.position, &mut row).is_finite() {
                row.resize(shape.len() + sums.len(), 0.0);
                add_matches(simd, shape, &row, &mut sums);
            }
        }
        let matches = &sums[..=2 * reach];
        let best = (0..matches.len()).max_by(|a, b| matches[*a].total_cmp(&matches[*b]))?;
        let (left, top, right) = (matches.get(best.checked_sub(1)?)?, matches[best], matches.get(best + 1)?);
        let vertex = f64::from(0.5 * (left - right) / (left - 2.0 * top + right));
        vertex.is_finite().then_some((best as f64 + vertex - reach as f64) * grid.step as f64)
    };
    let shifts: Vec<_> = beats.iter().map(|beat| shift(beat)).collect();
    let usual = middle(shifts.iter().flatten().copied()).unwrap_or(0.0);
    beats.iter().zip(shifts).map(|((_, beat), shift)| beat.position + shift.map_or(0.0, |it| it - usual)).collect()
}

/// Adds the product of `shape` and `row` at each shift.
#[simd]
fn add_matches<S: Simd>(simd: S, shape: &[f32], row: &[f32], sums: &mut [f32]) {
    for at in (0..sums.len()).step_by(2 * LANES) {
        let (mut early, mut late) = (load(simd, sums, at), load(simd, sums, at + LANES));
        for (weight, run) in shape.iter().zip(row[at..].windows(2 * LANES)) {
            (early, late) = (load(simd, run, 0).mul_add(*weight, early), load(simd, run, LANES).mul_add(*weight, late));
        }
        store(early, sums, at);
        store(late, sums, at + LANES);
    }
}

/// The median of one lead, after taking from each beat the line that joins its level to those of its neighbours.
#[simd]
pub fn median<S: Simd>(simd: S, beats: &[&(Excerpt, Timing)], positions: &[f64], lead: usize, grid: Grid) -> Vec<f32> {
    let (knot, width) = (grid.over(KNOT_S), grid.len.next_multiple_of(COLUMNS));
    let mut rows = Vec::with_capacity(beats.len() * width);
    let level = |index: usize| knot.read_centred(&beats[index].0, lead, positions[index], &mut rows);
    let levels: Vec<_> = (0..beats.len()).map(level).collect();
    let drift = |to: usize| {
        let steps = (positions.get(to)? - positions[to.checked_sub(1)?]) / grid.step as f64;
        let slope = (levels[to] - levels[to - 1]) / steps as f32;
        (slope.is_finite() && steps <= LONGEST_KNOT_GAP_S * grid.rate_hz).then_some(slope)
    };
    let at_knot = (grid.before + knot.len / 2) as f32 - knot.before as f32;
    rows.clear();
    for (index, level) in levels.iter().enumerate() {
        let (before, after) = (drift(index), drift(index + 1));
        let (before, after) = (before.or(after).unwrap_or(0.0), after.or(before).unwrap_or(0.0));
        grid.read(&beats[index].0, lead, positions[index], &mut rows);
        rows.resize((index + 1) * width, f32::NAN);
        for (moment, value) in (0..grid.len as i32).zip(&mut rows[index * width..]) {
            let from_knot = moment as f32 - at_knot;
            *value -= level + from_knot * if from_knot < 0.0 { before } else { after };
        }
    }
    let mut middles = middles(simd, &rows, width);
    middles.truncate(grid.len);
    middles
}

/// Sorts many columns at once, with what is missing last. A column needs two values.
#[simd]
fn middles<S: Simd>(simd: S, rows: &[f32], width: usize) -> Vec<f32> {
    let (mut middles, none) = (vec![0.0; width], f32x16::splat(simd, f32::INFINITY));
    // The upper half is never read.
    let mut sorted = vec![none; rows.len() / width / 2 + 1];
    for (group, middles) in middles.as_chunks_mut::<COLUMNS>().0.iter_mut().enumerate() {
        sorted.fill(none);
        let mut counts = f32x16::splat(simd, 0.0);
        for (index, row) in rows.chunks_exact(width).enumerate() {
            let value = f32x16::from_slice(simd, &row[group * COLUMNS..][..COLUMNS]);
            let mut carried = value.is_finite().select(value, none);
            counts = value.is_finite().select(counts + 1.0, counts);
            for low in sorted.iter_mut().take(index + 1) {
                (*low, carried) = (low.min(carried), low.max(carried));
            }
        }
        let (mut lower, mut upper) = (none, none);
        for (rank, value) in sorted.iter().enumerate() {
            lower = counts.simd_gt((2 * rank) as f32).select(*value, lower);
            upper = counts.simd_ge((2 * rank) as f32).select(*value, upper);
        }
        counts.simd_ge(2.0).select((lower + upper) * 0.5, f32x16::splat(simd, f32::NAN)).store_array(middles);
    }
    middles
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_middles_are_those_of_plain_sorting() {
        let mut random = fastrand::Rng::with_seed(1);
        for beats in 1..=21 {
            let value = |_| if random.u8(..4) == 0 { f32::NAN } else { random.i8(..).into() };
            let rows: Vec<f32> = (0..beats * COLUMNS).map(value).collect();
            for (column, found) in with_vectors!(simd => middles(simd, &rows, COLUMNS)).into_iter().enumerate() {
                let values = rows[column..].iter().step_by(COLUMNS).filter(|x| x.is_finite()).map(|&x| f64::from(x));
                let expected = middle(values.clone()).filter(|_| values.count() > 1);
                assert_eq!(Some(f64::from(found)).filter(|x| !x.is_nan()), expected);
            }
        }
    }
}
