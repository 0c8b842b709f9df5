//! The odds of atrial fibrillation, from how intervals differ from those before them. `scripts/train_af.py` mirrors this file.

use std::array::from_fn;
use std::sync::LazyLock;

/// Intervals that share a verdict.
pub const BLOCK: usize = 4;
/// The blocks to either side in the near and the far view.
const REACHES: [usize; 2] = [1, 7];
const LAGS: usize = 8;
const SIGNS: usize = 16;
const INPUTS: usize = SIGNS * REACHES.len();
const HIDDEN: usize = 16;
/// The odds take at least so many intervals.
const FEWEST_INTERVALS: usize = LAGS + 2;

/// A row for each input, then the hidden biases, the output weights and the output's bias.
static WEIGHTS: LazyLock<Vec<f32>> = LazyLock::new(|| {
    let bytes: &[u8; 4 * ((INPUTS + 2) * HIDDEN + 1)] = include_bytes!("weights.bin");
    bytes.chunks_exact(4).map(|bytes| f32::from_le_bytes(from_fn(|index| bytes[index]))).collect()
});

/// Of the last of these logarithms of intervals. Each sign is cut off at ±1, so that no single beat weighs much.
fn signs(logs: &[f32]) -> [f32; SIGNS] {
    let back: [f32; LAGS + 2] = from_fn(|lag| logs[LAGS + 1 - lag]);
    let apart: [f32; LAGS] = from_fn(|lag| (back[0] - back[lag + 1]).abs());
    let pairs_apart: [f32; LAGS] = from_fn(|lag| apart[lag].max((back[1] - back[lag + 2]).abs()));
    let least = |values: &[f32]| values.iter().copied().fold(f32::MAX, f32::min);
    let mean = |values: &[f32]| values.iter().sum::<f32>() / values.len() as f32;
    let (step, last_step) = (back[0] - back[1], back[1] - back[2]);
    let signs = [
        apart[0] / 0.03,
        apart[0] / 0.1,
        apart[0] / 0.3,
        apart[0] / 0.8,
        apart[1] / 0.04,
        apart[1] / 0.2,
        apart[2] / 0.06,
        mean(&apart[4..]) / 0.3,
        least(&apart) / 0.03,
        least(&pairs_apart) / 0.1,
        least(&apart[..4]) / 0.08,
        (step - last_step).abs() / 0.15,
        2.0 * step * last_step / (step * step + last_step * last_step + 1e-3),
        step / 0.1,
        back[0] + 0.3,
        mean(&apart.map(|distance| distance.min(0.05))) / 0.05,
    ];
    signs.map(|sign| sign.clamp(-1.0, 1.0))
}

/// The log odds of AF in each block of intervals, which are in seconds.
pub fn odds(intervals: &[f64]) -> Vec<f32> {
    if intervals.len() < FEWEST_INTERVALS {
        return Vec::new();
    }
    let mirrored = intervals[1..LAGS + 2].iter().rev().chain(intervals);
    let logs: Vec<_> = mirrored.map(|rr_s| (*rr_s as f32).ln()).collect();
    let mut sums = vec![[0.0; SIGNS]; intervals.len().div_ceil(BLOCK)];
    for (index, recent) in logs.windows(LAGS + 2).enumerate() {
        add(&mut sums[index / BLOCK], &signs(recent), 1.0);
    }
    let view = |block: usize, reach: usize| {
        let blocks = block.saturating_sub(reach)..sums.len().min(block + reach + 1);
        let share = 1.0 / (intervals.len().min(blocks.end * BLOCK) - blocks.start * BLOCK) as f32;
        let mut means = [0.0; SIGNS];
        sums[blocks].iter().for_each(|sum| add(&mut means, sum, share));
        means
    };
    (0..sums.len()).map(|block| network(REACHES.map(|reach| view(block, reach)).as_flattened())).collect()
}

fn add<const LEN: usize>(sums: &mut [f32; LEN], values: &[f32], factor: f32) {
    sums.iter_mut().zip(&values[..LEN]).for_each(|(sum, value)| *sum += factor * value);
}

fn network(inputs: &[f32]) -> f32 {
    let (rows, rest) = WEIGHTS.split_at(INPUTS * HIDDEN);
    let mut hidden: [f32; HIDDEN] = from_fn(|unit| rest[unit]);
    rows.chunks_exact(HIDDEN).zip(inputs).for_each(|(row, input)| add(&mut hidden, row, *input));
    hidden.iter().zip(&rest[HIDDEN..]).map(|(unit, weight)| unit.max(0.0) * weight).sum::<f32>() + rest[2 * HIDDEN]
}
