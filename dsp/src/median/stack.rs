//! Lays beats over each other, and takes the median at each moment.

use multiversion::multiversion;

use crate::excerpt::{Excerpt, Timing};

/// Beats are compared this far to either side of the R peak, and moved by no more than the second figure.
const MATCH_REACH_S: f64 = 0.08;
const MAX_SHIFT_S: f64 = 0.045;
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

    /// NaN where the lead has no samples.
    fn read(&self, around: &Excerpt, lead: usize, position: f64) -> Vec<f32> {
        let start = position - around.first as f64 - (self.before * self.step) as f64 - (self.step - 1) as f64 / 2.0;
        let samples = around.leads.get(lead).filter(|_| start >= 0.0).and_then(|lead| lead.get(start as usize..));
        let (samples, part) = (samples.unwrap_or_default(), start.fract() as f32);
        let mut row = Vec::with_capacity(self.len);
        if self.step == 1 {
            row.extend(samples.windows(2).take(self.len).map(|pair| pair[0] + part * (pair[1] - pair[0])));
        } else {
            let mean = |run: &[f32]| run[0] + run.iter().map(|x| x - run[0]).sum::<f32>() / self.step as f32;
            row.extend(samples.chunks_exact(self.step).take(self.len).map(mean));
        }
        row.resize(self.len, f32::NAN);
        row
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
pub fn align(beats: &[&(Excerpt, Timing)], grid: Grid) -> Vec<f64> {
    let (model, model_beat) = beats[beats.len() / 2];
    let (narrow, reach) = (grid.over([-MATCH_REACH_S, MATCH_REACH_S]), (MAX_SHIFT_S * grid.rate_hz) as usize);
    let wide = Grid { before: narrow.before + reach, len: narrow.len + 2 * reach, ..grid };
    let centred = |mut row: Vec<f32>| {
        let level = mean(&row);
        row.iter_mut().for_each(|value| *value -= level);
        level.is_finite().then_some(row)
    };
    let shape = |lead| Some((lead, centred(narrow.read(model, lead, model_beat.position))?));
    let shapes: Vec<_> = (0..model.leads.len()).filter_map(shape).take(MATCHED_LEADS).collect();
    let shift = |(around, beat): &(Excerpt, Timing)| {
        let mut matches = vec![0.0; 2 * reach + 1];
        for (lead, shape) in &shapes {
            let Some(row) = centred(wide.read(around, *lead, beat.position)) else { continue };
            for (weight, run) in shape.iter().zip(row.windows(matches.len())) {
                matches.iter_mut().zip(run).for_each(|(sum, value)| *sum += weight * value);
            }
        }
        let best = (0..matches.len()).max_by(|a, b| matches[*a].total_cmp(&matches[*b]))?;
        let (left, top, right) = (matches.get(best.checked_sub(1)?)?, matches[best], matches.get(best + 1)?);
        let vertex = f64::from(0.5 * (left - right) / (left - 2.0 * top + right));
        vertex.is_finite().then_some((best as f64 + vertex - reach as f64) * grid.step as f64)
    };
    let shifts: Vec<_> = beats.iter().map(|beat| shift(beat)).collect();
    let usual = middle(shifts.iter().flatten().copied()).unwrap_or(0.0);
    beats.iter().zip(shifts).map(|((_, beat), shift)| beat.position + shift.map_or(0.0, |it| it - usual)).collect()
}

/// The median of one lead, after taking from each beat the line that joins its level to those of its neighbours.
pub fn median(beats: &[&(Excerpt, Timing)], positions: &[f64], lead: usize, grid: Grid) -> Vec<f32> {
    let knot = grid.over(KNOT_S);
    let level = |index: usize| mean(&knot.read(&beats[index].0, lead, positions[index]));
    let levels: Vec<_> = (0..beats.len()).map(level).collect();
    let drift = |to: usize| {
        let steps = (positions.get(to)? - positions[to.checked_sub(1)?]) / grid.step as f64;
        let slope = (levels[to] - levels[to - 1]) / steps as f32;
        (slope.is_finite() && steps <= LONGEST_KNOT_GAP_S * grid.rate_hz).then_some(slope)
    };
    let at_knot = (grid.before + knot.len / 2) as f32 - knot.before as f32;
    let levelled = |index: usize| {
        let (before, after) = (drift(index), drift(index + 1));
        let (before, after) = (before.or(after).unwrap_or(0.0), after.or(before).unwrap_or(0.0));
        let (mut row, level) = (grid.read(&beats[index].0, lead, positions[index]), levels[index]);
        for (moment, value) in (0..grid.len as i32).zip(&mut row) {
            let from_knot = moment as f32 - at_knot;
            *value -= level + from_knot * if from_knot < 0.0 { before } else { after };
        }
        row
    };
    middles(&mut (0..beats.len()).map(levelled).collect::<Vec<_>>())
}

/// Sorts all the columns at once, with what is missing last. A column needs two values.
#[multiversion(targets("x86_64+avx2"))]
fn middles(rows: &mut [Vec<f32>]) -> Vec<f32> {
    let mut counts = vec![0_u32; rows[0].len()];
    for sorted in 0..rows.len() {
        let (earlier, later) = rows.split_at_mut(sorted);
        for (value, count) in later[0].iter_mut().zip(&mut counts) {
            *count += u32::from(value.is_finite());
            *value = if value.is_finite() { *value } else { f32::INFINITY };
        }
        // The upper half is never read.
        let needed = (earlier.len() + later.len()) / 2 + 1;
        for row in earlier.iter_mut().take(needed) {
            for (low, high) in row.iter_mut().zip(&mut later[0]) {
                let (a, b) = (*low, *high);
                (*low, *high) = (if a < b { a } else { b }, if a > b { a } else { b });
            }
        }
    }
    let middle = |(column, &count): (usize, &u32)| match count as usize {
        0 | 1 => f32::NAN,
        count => 0.5 * (rows[(count - 1) / 2][column] + rows[count / 2][column]),
    };
    counts.iter().enumerate().map(middle).collect()
}
