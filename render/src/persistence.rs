//! Intensity-graded persistence: strokes are summed per pixel here and tone-mapped by persistence.wgsl.
//!
//! Decay only changes a common factor, so fading costs neither a pass over the pixels nor an upload.

use crate::geometry::{MAX_SIDE_PX, Pixels};
use crate::mesh::{Vertex, join_boxes, quad};
use crate::picture::{Kind, new_revision};
use crate::stroke::{Stroker, greater};
use crate::{Color, Rect, Scene, Trace};

const MAX_MAP_SIDE_PX: u32 = 8192;
/// The width of the strips in which the extent of the ink is tracked.
const STRIP_PX: usize = 8;
const HALO_PX: usize = 4;
/// A bell curve that sums to 1.
const HALO: [f32; 2 * HALO_PX + 1] = [0.03, 0.07, 0.12, 0.18, 0.2, 0.18, 0.12, 0.07, 0.03];
/// The part of its light that a pixel scatters.
const HALO_STRENGTH: f32 = 0.05;
/// Below this the common factor is folded into the pixels, before their sums could overflow.
const MIN_SCALE: f32 = 1e-6;
const MAX_WEIGHT: f32 = 1e12;

/// How often the beam has crossed each pixel.
pub struct HitMap {
    width: usize,
    height: usize,
    /// To be multiplied by `scale`, as is `peak`.
    hits: Vec<f32>,
    peak: f32,
    scale: f32,
    /// The greatest weight added: what counts as one pass.
    one_pass: f32,
    /// Where each strip has ink.
    strips: Vec<Pixels>,
    revision: u64,
    stroker: Stroker,
}

impl HitMap {
    /// An empty map. Each side is held to between 1 and 8192 pixels.
    pub fn new(width: u32, height: u32) -> Self {
        let [width, height] = [width, height].map(|side| side.clamp(1, MAX_MAP_SIDE_PX) as usize);
        Self {
            width,
            height,
            hits: vec![0.0; width * height],
            peak: 0.0,
            scale: 1.0,
            one_pass: 0.0,
            strips: vec![Pixels::NONE; width.div_ceil(STRIP_PX)],
            revision: new_revision(),
            stroker: Stroker::default(),
        }
    }

    pub fn size(&self) -> [u32; 2] {
        [self.width as u32, self.height as u32]
    }

    /// Adds one pass of the beam. `trace` is in the map's pixels, and its colour is not used.
    pub fn add(&mut self, trace: &Trace, samples: &[f32], weight: f32) {
        let within_map = |clip: Pixels| {
            let (right, bottom) = (clip.right.min(self.width as i32), clip.bottom.min(self.height as i32));
            Pixels { right, bottom, ..clip }.non_empty()
        };
        let Some(clip) = trace.clip.pixels().and_then(within_map) else { return };
        if !(1.0 / MAX_WEIGHT..=MAX_WEIGHT).contains(&weight) {
            return;
        }
        self.one_pass = self.one_pass.max(weight);
        self.revision = new_revision();
        let fade = trace.fade(samples.len());
        self.stroker.stroke(trace, clip, samples, |stroke| {
            for x in stroke.area.left..stroke.area.right {
                let Some(ink) = stroke.bounds(x..x + 1).non_empty() else { continue };
                let strip = &mut self.strips[x as usize / STRIP_PX];
                *strip = strip.union(ink);
                let (column, strength) = (stroke.column(x), weight * fade.opacity_at(x as f32 + 0.5) / self.scale);
                for y in ink.top..ink.bottom {
                    let hits = &mut self.hits[y as usize * self.width + x as usize];
                    *hits += strength * column.coverage(y as f32 + 0.5);
                    self.peak = greater(self.peak, *hits);
                }
            }
        });
    }

    /// Multiplies every count by `factor`, from 0 to 1.
    pub fn decay(&mut self, factor: f32) {
        if factor < 1.0 {
            self.scale *= factor.max(0.0);
        }
        if self.scale < MIN_SCALE {
            // What has faded from sight becomes zero, as subnormal numbers are slow.
            let (scale, faintest) = (self.scale, self.one_pass * MIN_SCALE);
            for hits in self.hits.iter_mut().chain([&mut self.peak]) {
                *hits = if *hits * scale > faintest { *hits * scale } else { 0.0 };
            }
            self.scale = 1.0;
            self.revision = new_revision();
        }
    }

    pub fn clear(&mut self) {
        self.decay(0.0);
        self.one_pass = 0.0;
        self.strips.fill(Pixels::NONE);
    }

    /// The pixels of a strip that its own ink or its neighbours' halo can reach.
    fn lit(&self, strip: usize) -> Pixels {
        let near = &self.strips[strip.saturating_sub(1)..(strip + 2).min(self.strips.len())];
        let ink = near.iter().copied().fold(Pixels::NONE, Pixels::union);
        Pixels {
            left: (strip * STRIP_PX) as i32,
            right: ((strip + 1) * STRIP_PX).min(self.width) as i32,
            top: (ink.top - HALO_PX as i32).max(0),
            bottom: (ink.bottom + HALO_PX as i32).min(self.height as i32),
        }
    }

    /// The counts with a faint halo, which only a well-trodden path makes bright enough to see.
    fn paint(&self, texels: &mut [f32]) {
        texels.copy_from_slice(&self.hits);
        for strip in 0..self.strips.len() {
            let Some(lit) = self.lit(strip).non_empty() else { continue };
            let (left, right) = (lit.left as usize, lit.right as usize);
            let source = left.saturating_sub(HALO_PX)..(right + HALO_PX).min(self.width);
            for y in lit.top as usize..lit.bottom as usize {
                let hits = &self.hits[y * self.width..][source.clone()];
                if hits.iter().fold(true, |dark, &hits| dark & (hits == 0.0)) {
                    continue;
                }
                let mut padded = [0.0; STRIP_PX + 2 * HALO_PX];
                padded[source.start + HALO_PX - left..][..hits.len()].copy_from_slice(hits);
                let mut spread = [0.0; STRIP_PX];
                for (offset, share) in HALO.iter().enumerate() {
                    spread = std::array::from_fn(|x| spread[x] + HALO_STRENGTH * share * padded[x + offset]);
                }
                for row in y.saturating_sub(HALO_PX)..(y + HALO_PX + 1).min(self.height) {
                    for (texel, light) in texels[row * self.width..][left..right].iter_mut().zip(spread) {
                        *texel += HALO[row + HALO_PX - y] * light;
                    }
                }
            }
        }
    }
}

impl Scene {
    /// Shows `hits` stretched over `area`; it is sharpest at the map's own size. Give each map the same `id` from
    /// frame to frame, and it is uploaded only after something was added.
    pub fn persistence(&mut self, id: u64, area: Rect, hits: &HitMap, color: Color) {
        if area.pixels().is_none() || !(area.width + area.height).is_finite() || hits.peak == 0.0 {
            return;
        }
        let paint = |texels: &mut [u32]| hits.paint(bytemuck::cast_slice_mut(texels));
        self.pictures.show(Kind::Persistence, id, hits.revision, hits.size(), paint);

        let origin = [area.x.round(), area.y.round()];
        let zoom = [area.width.round() / hits.width as f32, area.height.round() / hits.height as f32];
        let passes = hits.scale / hits.one_pass;
        let core = Color::rgb(if self.background.luma() < 0.5 { 0xffffff } else { 0 });
        let corner = |[x, y]: [f32; 2]| {
            let data = [(x - origin[0]) / zoom[0], (y - origin[1]) / zoom[1], passes, hits.peak * passes];
            Vertex { second_color: core.0, ..Vertex::new(color, data) }
        };
        let place =
            |at: i32, axis: usize| ((origin[axis] + at as f32 * zoom[axis]).round() as i32).clamp(0, MAX_SIDE_PX);
        join_boxes((0..hits.strips.len()).map(|strip| hits.lit(strip)), MAX_SIDE_PX, |lit| {
            let (left, right) = (place(lit.left, 0), place(lit.right, 0));
            let shown = Pixels { left, right, top: place(lit.top, 1), bottom: place(lit.bottom, 1) };
            self.pictures.quads.extend(shown.non_empty().map(|shown| quad(shown, corner)));
        });
    }
}
