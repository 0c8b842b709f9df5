//! Cuts windows of any length, at any sample rate, into a fixed number of cells.

use std::ops::Range;

use crate::simd::*;

pub const CELLS: usize = 72;
pub type Cells = [f32; CELLS];

/// The mean of the line through the samples in each cell, less a constant. `None` if any of them is missing.
#[simd]
pub fn cut<S: Simd>(simd: S, running: &mut RunningSum, samples: &[f32], window: &Range<f64>) -> Option<Cells> {
    if !(window.start >= 0.0 && window.end > window.start) {
        return None;
    }
    let samples = samples.get(window.start as usize..(window.end as usize).checked_add(2)?)?;
    // Without the offset the sums stay small, and so exact enough.
    if !running.fill(simd, samples, samples[0]).is_finite() {
        return None;
    }
    let (start, width) = (window.start.fract() as f32, (window.end - window.start) as f32 / CELLS as f32);
    // The area under the line up to each edge.
    let mut areas = [0.0; CELLS + LANES];
    for edge in (0..areas.len()).step_by(LANES) {
        let [before, level, next, part] = running.around((ramp(simd) + edge as f32).mul_add(width, start), 2);
        store(before + level * 0.5 + part * (level + part * (next - level) * 0.5), &mut areas, edge);
    }
    let mut cells = [0.0; CELLS];
    for cell in (0..CELLS).step_by(LANES) {
        store((load(simd, &areas, cell + 1) - load(simd, &areas, cell)) / width, &mut cells, cell);
    }
    Some(cells)
}

/// The height of a QRS, negative where it points down.
#[simd]
pub fn signed_size<S: Simd>(simd: S, qrs: &Cells) -> f32 {
    let [low, high] = extremes(simd, qrs);
    (high - low).copysign(high + low - 2.0 * sum(simd, qrs) / CELLS as f32)
}

/// Free of scale, offset and polarity. Waves below the share `floor` of the QRS stay small.
#[simd]
pub fn slopes<S: Simd>(simd: S, levels: &Cells, size: f32, floor: f32) -> Cells {
    let (centre, inverse, mut scaled) = (sum(simd, levels) / CELLS as f32, size.recip(), *levels);
    scaled.iter_mut().for_each(|level| *level = (*level - centre) * inverse);
    let spread = (dot(simd, &scaled, &scaled) / CELLS as f32).sqrt();
    let (gain, mut slopes) = (inverse / (spread + floor), [0.0; CELLS]);
    for cell in 1..CELLS {
        slopes[cell] = gain * (levels[cell] - levels[cell - 1]);
    }
    slopes
}

/// From the lowest to the highest level between two shares of the window.
#[simd]
pub fn height<S: Simd>(simd: S, levels: &Cells, shares: Range<f64>) -> f32 {
    let [from, to] = [shares.start, shares.end].map(|share| ((share * CELLS as f64) as usize).min(CELLS - 1));
    peak_to_peak(simd, &levels[from..=to])
}
