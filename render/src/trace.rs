//! Traces: a stroke's edges go into the table, one entry a pixel column, and a few tight quads cover its ink.

use crate::mesh::{Entry, MAX_TABLE_ENTRIES, Quad, Vertex, join_boxes, quad};
use crate::stroke::{Extent, greater, lesser};
use crate::{Color, Rect, Scene};

/// Edges are kept this far beyond the clip, so that a slope keeps its angle up to the border.
const OVERSHOOT_PX: f32 = 64.0;
/// Adapters shade blocks of pixels, so narrower quads would save nothing.
const BLOCK_PX: i32 = 4;
/// A geometric fade cannot reach zero; this is too faint to show.
const MIN_OPACITY: f32 = 1.0 / 1024.0;
/// A quad fades linearly, which is true enough over this much of the opacity's logarithm.
const MAX_FADE_PER_QUAD: f64 = 0.25;

/// Where and how evenly spaced samples are drawn.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Trace {
    pub clip: Rect,
    /// The x of the first sample.
    pub x0: f32,
    /// Above zero.
    pub px_per_sample: f32,
    pub y0: f32,
    /// The value drawn at `y0`.
    pub baseline: f32,
    /// Upwards; negative inverts.
    pub px_per_unit: f32,
    /// In pixels, up to 64. Below 1 the line gets fainter instead of thinner.
    pub width: f32,
    pub color: Color,
    /// At the first and at the last sample, and geometric between them.
    pub opacity: [f32; 2],
}

impl Trace {
    pub(crate) fn is_drawable(&self) -> bool {
        let numbers = [self.x0, self.px_per_sample, self.y0, self.baseline, self.px_per_unit, self.width];
        numbers.iter().all(|number| number.is_finite())
            && self.px_per_sample > 0.0
            && self.width > 0.0
            && self.opacity.iter().any(|&opacity| opacity > 0.0)
    }

    pub(crate) fn fade(&self, samples: usize) -> Fade {
        let log = |opacity: f32| f64::from(lesser(1.0, greater(MIN_OPACITY, opacity)) * self.width.min(1.0)).ln();
        let [first, last] = self.opacity.map(log);
        let length_px = (samples.max(2) - 1) as f64 * f64::from(self.px_per_sample);
        Fade { x0: f64::from(self.x0), length_px, first, per_px: (last - first) / length_px }
    }
}

/// The logarithm of opacity as a straight line along x.
pub(crate) struct Fade {
    x0: f64,
    length_px: f64,
    first: f64,
    per_px: f64,
}

impl Fade {
    pub fn opacity_at(&self, x: f32) -> f32 {
        ((self.first + self.per_px * (f64::from(x) - self.x0).max(0.0).min(self.length_px)) as f32).exp()
    }
}

impl Scene {
    /// A line through the samples, which NaN breaks. No spike is lost, however many samples share a pixel.
    pub fn trace(&mut self, trace: &Trace, samples: &[f32]) {
        self.add_strokes(trace, samples);
    }

    /// As [`Scene::trace`], from `[min, max]` pairs.
    pub fn envelope(&mut self, trace: &Trace, ranges: &[[f32; 2]]) {
        self.add_strokes(trace, ranges);
    }

    /// The table's entries that one of the traces' quads shows.
    pub(crate) fn trace_columns(&self, [first, .., last]: &Quad) -> &[Entry] {
        let index = |corner: &Vertex| (corner.data[0] + corner.position[0]) as usize;
        &self.table[index(first)..index(last)]
    }

    fn add_strokes<T: Extent>(&mut self, trace: &Trace, samples: &[T]) {
        let Some(clip) = trace.clip.pixels().filter(|_| self.table.len() <= MAX_TABLE_ENTRIES) else { return };
        let fade = trace.fade(samples.len());
        let max_width_px = (MAX_FADE_PER_QUAD / fade.per_px.abs()) as i32;
        let contrast = trace.color.contrast_on(self.background);
        let origin = clip.top as f32 - OVERSHOOT_PX;
        let steps_per_px = f32::from(u16::MAX) / ((clip.bottom - clip.top) as f32 + 2.0 * OVERSHOOT_PX);
        let to_steps = |y: f32| {
            // Adding 2^23 leaves the rounded integer in the low bits, which unlike a cast becomes vector code.
            let steps = lesser(f32::from(u16::MAX), greater(0.0, (y - origin) * steps_per_px));
            (steps + 8_388_608.0).to_bits() & 0xffff
        };

        self.stroker.stroke(trace, clip, samples, |stroke| {
            let (left, right) = (stroke.area.left, stroke.area.right);
            let data = [self.table.len() as f32 - left as f32, origin, 1.0 / steps_per_px, contrast];
            self.table.extend((left..right).map(|x| {
                let column = stroke.column(x);
                std::array::from_fn(|node| to_steps(column.top[node]) | to_steps(column.bottom[node]) << 16)
            }));
            let blocks = (left - left % BLOCK_PX..right).step_by(BLOCK_PX as usize);
            let boxes = blocks.map(|x| stroke.bounds(x.max(left)..(x + BLOCK_PX).min(right)));
            join_boxes(boxes, max_width_px, |area| {
                self.traces.push(quad(area, |[x, _]| Vertex::new(trace.color.faded(fade.opacity_at(x)), data)));
            });
        });
    }
}
