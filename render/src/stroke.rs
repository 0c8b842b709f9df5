//! The outline of a trace drawn with a round pen.
//!
//! Such a stroke meets every vertical line in one interval, so an upper and a lower edge describe it fully, and no
//! pixel is blended twice. The samples are reduced to their extremes in bins a third of a pixel wide, which loses
//! no spike, and the pen is then swept over the bins. The edges are known at the nodes between the bins.

use std::ops::Range;

use crate::Trace;
use crate::geometry::Pixels;

const BINS_PER_PX: usize = 3;
const BIN_PX: f32 = 1.0 / BINS_PER_PX as f32;
const MAX_WIDTH_PX: f32 = 64.0;
/// Far off any screen, yet safe to compute with.
const FAR_PX: f32 = 1e6;
/// The edge of a bin with no sample: it loses every comparison.
const EMPTY: f32 = 1e30;
/// Gaps under a pixel wide and closer together than this do not each lift the pen, which bounds the work.
const MIN_RUN_PX: f64 = 2.0;

/// A sample, or the extremes of several.
pub(crate) trait Extent: Copy {
    fn low(self) -> f32;
    fn high(self) -> f32;
    fn is_missing(self) -> bool {
        self.low().is_nan() | self.high().is_nan()
    }
}

impl Extent for f32 {
    fn low(self) -> f32 {
        self
    }
    fn high(self) -> f32 {
        self
    }
}

impl Extent for [f32; 2] {
    fn low(self) -> f32 {
        self[0]
    }
    fn high(self) -> f32 {
        self[1]
    }
}

/// A minimum that ignores a NaN `candidate` and is one instruction.
pub(crate) fn lesser(known: f32, candidate: f32) -> f32 {
    if candidate < known { candidate } else { known }
}

pub(crate) fn greater(known: f32, candidate: f32) -> f32 {
    if candidate > known { candidate } else { known }
}

/// The stroke in one pixel column: its edges from the column's left side to its right.
pub(crate) struct Column {
    pub top: [f32; BINS_PER_PX + 1],
    pub bottom: [f32; BINS_PER_PX + 1],
}

impl Column {
    /// The covered part of the pixel whose centre is at `y`, as trace.wgsl computes it.
    pub fn coverage(&self, y: f32) -> f32 {
        let part_below = |edge: &[f32]| -> f32 {
            let piece = |ends: &[f32]| {
                let rise = ends[1] - ends[0];
                ((y - ends[0] - 0.5 * rise) / (1.0 + rise * rise).sqrt() + 0.5).clamp(0.0, 1.0)
            };
            edge.windows(2).map(piece).sum()
        };
        ((part_below(&self.top) - part_below(&self.bottom)) * BIN_PX).max(0.0)
    }
}

/// An unbroken piece of a trace.
pub(crate) struct Stroke<'a> {
    /// The piece's columns, and the rows that it is clipped to.
    pub area: Pixels,
    top: &'a [f32],
    bottom: &'a [f32],
}

impl Stroke<'_> {
    fn nodes(&self, columns: Range<i32>) -> Range<usize> {
        let node = |x: i32| (x - self.area.left) as usize * BINS_PER_PX;
        node(columns.start)..node(columns.end) + 1
    }

    pub fn column(&self, x: i32) -> Column {
        let nodes = self.nodes(x..x + 1);
        let (top, bottom) = (&self.top[nodes.clone()], &self.bottom[nodes]);
        Column { top: std::array::from_fn(|node| top[node]), bottom: std::array::from_fn(|node| bottom[node]) }
    }

    /// The pixels in `columns` that can have ink.
    pub fn bounds(&self, columns: Range<i32>) -> Pixels {
        let nodes = self.nodes(columns.clone());
        let top = self.top[nodes.clone()].iter().copied().fold(FAR_PX, lesser);
        let bottom = self.bottom[nodes].iter().copied().fold(-FAR_PX, greater);
        Pixels {
            left: columns.start,
            right: columns.end,
            top: (top as i32).max(self.area.top),
            bottom: (bottom as i32 + 1).min(self.area.bottom),
        }
    }
}

/// Working memory for making strokes.
#[derive(Default)]
pub(crate) struct Stroker {
    bin_tops: Vec<f32>,
    /// Negated, so that one routine sweeps the pen along both edges.
    bin_bottoms: Vec<f32>,
    top: Vec<f32>,
    bottom: Vec<f32>,
}

impl Stroker {
    /// Hands each unbroken piece within `clip` to `emit`. Two pieces share a column only if both have samples in it.
    pub fn stroke<T: Extent>(&mut self, trace: &Trace, clip: Pixels, samples: &[T], mut emit: impl FnMut(&Stroke)) {
        if !trace.is_drawable() {
            return;
        }
        let radius = trace.width.clamp(1.0, MAX_WIDTH_PX) / 2.0;
        let (x0, step) = (f64::from(trace.x0), f64::from(trace.px_per_sample));
        let x_of = |index: usize| x0 + index as f64 * step;
        let index_at = |x: f64| ((x - x0) / step) as usize;
        let reach = f64::from(radius) + 1.0;
        let end = index_at(f64::from(clip.right) + reach).saturating_add(2).min(samples.len());
        let samples = &samples[..end];
        let next_present = |from: usize| find(samples, from, false);

        let mut start = next_present(index_at(f64::from(clip.left) - reach).min(end));
        let mut previous_border = f64::MIN;
        while start < end {
            let mut stop = find(samples, start, true);
            let mut resume = next_present(stop);
            while resume < end && x_of(stop) - x_of(start) < MIN_RUN_PX && x_of(resume) - x_of(stop - 1) < 1.0 {
                stop = find(samples, resume, true);
                resume = next_present(stop);
            }
            let border = if resume < end { (x_of(stop - 1) + x_of(resume)) / 2.0 + 0.5 } else { f64::MAX };
            // The round ends stop in the middle of a gap, but a piece always has the columns of its own samples.
            let (first_x, last_x) = (x_of(start), x_of(stop - 1));
            let left = ((first_x - reach).max(previous_border.min(first_x)) as i32).max(clip.left);
            let right = ((last_x + reach + 1.0).min(border.max(last_x + 1.0)) as i32).min(clip.right);
            previous_border = border;
            if let Some(area) = (Pixels { left, right, ..clip }).non_empty()
                && self.outline(trace, radius, area, first_x, &samples[start..stop])
            {
                emit(&Stroke { area, top: &self.top, bottom: &self.bottom });
            }
            start = resume;
        }
    }

    /// Finds both edges over `area` for a run whose first sample is at `x0`. False if there is no ink.
    fn outline<T: Extent>(&mut self, trace: &Trace, radius: f32, area: Pixels, x0: f64, run: &[T]) -> bool {
        let nodes = (area.right - area.left) as usize * BINS_PER_PX + 1;
        let margin = (radius * BINS_PER_PX as f32) as usize + 1;
        let samples_per_bin = 1.0 / (BINS_PER_PX as f64 * f64::from(trace.px_per_sample));
        let first = ((f64::from(area.left) - x0) * BINS_PER_PX as f64 - margin as f64) * samples_per_bin;
        self.bin(run, first, samples_per_bin, nodes - 1 + 2 * margin);
        self.bins_to_pixels(trace);
        sweep_pen(&self.bin_tops, radius, margin, &mut self.top);
        sweep_pen(&self.bin_bottoms, radius, margin, &mut self.bottom);

        // Where there is no ink the edges meet, in the middle of the nearest ink.
        let has_ink = |top: f32| top < 2.0 * FAR_PX;
        let Some(first_ink) = self.top.iter().position(|&top| has_ink(top)) else { return false };
        let mut middle = (self.top[first_ink] - self.bottom[first_ink]) / 2.0;
        for (top, bottom) in self.top.iter_mut().zip(&mut self.bottom) {
            if has_ink(*top) {
                *bottom = -*bottom;
                middle = (*top + *bottom) / 2.0;
            } else {
                (*top, *bottom) = (middle, middle);
            }
        }
        true
    }

    /// The lowest and highest value of the line through the samples in each bin. `first` is in samples.
    fn bin<T: Extent>(&mut self, run: &[T], first: f64, samples_per_bin: f64, bins: usize) {
        // The line's value at a node, and the first sample after it.
        let at_node = |node: usize| {
            let place = first + node as f64 * samples_per_bin;
            if place < 0.0 {
                return (f32::NAN, f32::NAN, 0);
            }
            let index = place as i64;
            match run.get(index as usize..) {
                Some([before, after, ..]) => {
                    let part = (place - index as f64) as f32;
                    let between = |from: f32, to: f32| from + (to - from) * part;
                    let (low, high) = (between(before.low(), after.low()), between(before.high(), after.high()));
                    match run.get((index as usize).wrapping_sub(1)..) {
                        // A spike beside the node belongs to its own bin. In both, it would thicken as it scrolls.
                        Some([earlier, _, _, later, ..]) if samples_per_bin >= 2.0 => {
                            let low = greater(low, lesser(earlier.low(), later.low()));
                            let high = lesser(high, greater(earlier.high(), later.high()));
                            (low, high, index as usize + 1)
                        }
                        _ => (low, high, index as usize + 1),
                    }
                }
                _ => (f32::NAN, f32::NAN, run.len()),
            }
        };
        self.bin_tops.resize(bins, 0.0);
        self.bin_bottoms.resize(bins, 0.0);
        let mut left = at_node(0);
        for (bin, (highest, lowest)) in self.bin_tops.iter_mut().zip(&mut self.bin_bottoms).enumerate() {
            let right = at_node(bin + 1);
            let (low, high) = extremes(&run[left.2..right.2]);
            *lowest = lesser(lesser(low, left.0), right.0);
            *highest = greater(greater(high, left.1), right.1);
            left = right;
        }
    }

    fn bins_to_pixels(&mut self, trace: &Trace) {
        let y_of =
            |value: f32| lesser(FAR_PX, greater(-FAR_PX, trace.y0 - (value - trace.baseline) * trace.px_per_unit));
        for (top, bottom) in self.bin_tops.iter_mut().zip(&mut self.bin_bottoms) {
            let is_empty = *top < *bottom;
            let (one, other) = (y_of(*top), y_of(*bottom));
            *top = if is_empty { EMPTY } else { lesser(one, other) };
            *bottom = if is_empty { EMPTY } else { -greater(one, other) };
        }
    }
}

/// The first index from `from` on whose sample is missing, or is not; the length if there is none.
fn find<T: Extent>(samples: &[T], from: usize, missing: bool) -> usize {
    const BLOCK: usize = 32;
    let matches = |sample: &T| sample.is_missing() == missing;
    // With no early exit inside a block, the test becomes vector code.
    let has_none = |block: &&[T; BLOCK]| !block.iter().fold(false, |any, sample| any | matches(sample));
    let from = from + BLOCK * samples[from..].as_chunks().0.iter().take_while(has_none).count();
    samples[from..].iter().position(matches).map_or(samples.len(), |offset| from + offset)
}

fn extremes<T: Extent>(samples: &[T]) -> (f32, f32) {
    const LANES: usize = 8;
    let (blocks, rest) = samples.as_chunks::<LANES>();
    let mut found = (f32::INFINITY, f32::NEG_INFINITY);
    if !blocks.is_empty() {
        let (mut lows, mut highs) = ([found.0; LANES], [found.1; LANES]);
        for block in blocks {
            lows = std::array::from_fn(|lane| lesser(lows[lane], block[lane].low()));
            highs = std::array::from_fn(|lane| greater(highs[lane], block[lane].high()));
        }
        found = (lows.into_iter().fold(found.0, lesser), highs.into_iter().fold(found.1, greater));
    }
    rest.iter().fold(found, |(low, high), sample| (lesser(low, sample.low()), greater(high, sample.high())))
}

/// The least y that a pen of `radius` reaches at each node. `bins` has `margin` more on either side than the pen
/// spans whole.
fn sweep_pen(bins: &[f32], radius: f32, margin: usize, edge: &mut Vec<f32>) {
    // The pen is a polygon. Setting its corners a little outside the circle gives it the circle's mean width.
    const BULGE_BINS: f32 = 1.0 / 16.0;
    let nodes = bins.len() + 1 - 2 * margin;
    let left = |distance: usize| &bins[margin - distance..][..nodes];
    let right = |distance: usize| &bins[margin - 1 + distance..][..nodes];
    let height_at = |bins: f32| (radius.powi(2) - ((bins - BULGE_BINS) * BIN_PX).powi(2)).sqrt();
    edge.clear();
    edge.extend(left(1).iter().zip(right(1)).map(|(&left, &right)| greater(left, right) - radius));
    for distance in 1..margin {
        let height = height_at(distance as f32);
        for ((y, &left), &right) in edge.iter_mut().zip(left(distance)).zip(right(distance)) {
            *y = lesser(*y, lesser(left, right) - height);
        }
    }
    // The pen's sides reach only part of the way into the outermost bins.
    let side = radius * BINS_PER_PX as f32;
    let (part, height) = (side.fract(), height_at(side));
    for (inner, outer) in [(left(margin - 1), left(margin)), (right(margin - 1), right(margin))] {
        for ((y, &inner), &outer) in edge.iter_mut().zip(inner).zip(outer) {
            *y = lesser(*y, inner + (outer - inner) * part - height);
        }
    }
}
