//! Cuts windows of any length, at any sample rate, into a fixed number of cells.

use std::ops::Range;

pub const CELLS: usize = 96;
pub type Cells = [f32; CELLS];

/// The mean of the line through the samples in each cell, less a constant. `None` if any of them is missing.
pub fn cut(samples: &[f32], window: &Range<f64>) -> Option<Cells> {
    if !(window.start >= 0.0 && window.end > window.start) {
        return None;
    }
    let samples = samples.get(window.start as usize..(window.end as usize).checked_add(2)?)?;
    // The area under the line up to each sample. Without the offset it stays small, and so exact enough.
    let (offset, mut area) = (samples[0], 0.0);
    let mut pieces = vec![[0.0; 3]; samples.len() - 1];
    for (piece, pair) in pieces.iter_mut().zip(samples.windows(2)) {
        let (level, half_rise) = (pair[0] - offset, 0.5 * (pair[1] - pair[0]));
        *piece = [area, level, half_rise];
        area += level + half_rise;
    }
    let (start, width) = (window.start.fract() as f32, (window.end - window.start) as f32 / CELLS as f32);
    let areas: [f32; CELLS + 1] = std::array::from_fn(|edge| {
        let place = start + width * edge as i32 as f32;
        let index = (place as i32).min(pieces.len() as i32 - 1);
        let ([before, level, half_rise], part) = (pieces[index as usize], place - index as f32);
        before + part * (level + part * half_rise)
    });
    area.is_finite().then(|| std::array::from_fn(|cell| (areas[cell + 1] - areas[cell]) / width))
}

/// In eight lanes, which lets the compiler use vectors.
fn fold(cells: &Cells, join: impl Fn(f32, f32) -> f32) -> f32 {
    let chunks = cells.as_chunks::<8>().0;
    let lanes = chunks[1..].iter().fold(chunks[0], |lanes, next| std::array::from_fn(|i| join(lanes[i], next[i])));
    lanes[1..].iter().copied().fold(lanes[0], join)
}

fn mean(cells: &Cells) -> f32 {
    fold(cells, |a, b| a + b) / CELLS as f32
}

/// The height of a QRS, negative where it points down.
pub fn signed_size(qrs: &Cells) -> f32 {
    let (high, low) = (fold(qrs, |a, b| if a > b { a } else { b }), fold(qrs, |a, b| if a < b { a } else { b }));
    (high - low).copysign(high + low - 2.0 * mean(qrs))
}

/// Free of scale, offset and polarity. Waves below the share `floor` of the QRS stay small.
pub fn slopes(levels: &Cells, size: f32, floor: f32) -> Cells {
    let (centre, inverse) = (mean(levels), size.recip());
    let spread = mean(&levels.map(|level| ((level - centre) * inverse).powi(2))).sqrt();
    let (gain, mut slopes) = (inverse / (spread + floor), [0.0; CELLS]);
    slopes[1..].iter_mut().zip(levels.windows(2)).for_each(|(slope, pair)| *slope = gain * (pair[1] - pair[0]));
    slopes
}

/// From the lowest to the highest level between two shares of the window.
pub fn height(levels: &Cells, shares: Range<f64>) -> f32 {
    let [from, to] = [shares.start, shares.end].map(|share| ((share * CELLS as f64) as usize).min(CELLS - 1));
    let part = levels[from..=to].iter().copied();
    part.clone().fold(f32::MIN, f32::max) - part.fold(f32::MAX, f32::min)
}
