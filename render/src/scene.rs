//! What one frame shows. Each primitive's module adds its own method; the memory is kept from frame to frame.

use crate::mesh::{Entry, Quad, Vertex, quad};
use crate::picture::Pictures;
use crate::polyline::Tiles;
use crate::stroke::Stroker;
use crate::text::Labels;
use crate::{Color, Rect};

/// A frame's content, drawn in layers: background and grids, pictures, fills, traces, lines and dots, text.
/// Within a layer, later calls are on top. Whatever has no finite place or size is left out.
#[derive(Default)]
pub struct Scene {
    pub(crate) background: Color,
    pub(crate) grids: Vec<Quad>,
    pub(crate) pictures: Pictures,
    pub(crate) fills: Vec<Quad>,
    pub(crate) traces: Vec<Quad>,
    pub(crate) lines: Vec<Quad>,
    pub(crate) labels: Labels,
    pub(crate) table: Vec<Entry>,
    pub(crate) stroker: Stroker,
    pub(crate) tiles: Tiles,
}

impl Scene {
    /// Starts a new frame.
    pub fn clear(&mut self, background: Color) {
        self.background = background;
        for layer in [&mut self.grids, &mut self.fills, &mut self.traces, &mut self.lines] {
            layer.clear();
        }
        self.pictures.clear();
        self.labels.clear();
        self.table.clear();
    }

    /// Fills the nearest whole pixels. A sliver is widened to one pixel, so that a brief event stays visible.
    pub fn fill(&mut self, area: Rect, color: Color) {
        let widen = |start: f32, size: f32| {
            if size > 0.0 && size < 1.0 { ((start + size / 2.0).floor(), 1.0) } else { (start, size) }
        };
        let ((x, width), (y, height)) = (widen(area.x, area.width), widen(area.y, area.height));
        if let Some(area) = Rect::new(x, y, width, height).pixels() {
            self.fills.push(quad(area, |_| Vertex::new(color, [0.0; 4])));
        }
    }

    /// The layers in drawing order, without the text.
    pub(crate) fn layers(&self) -> [&[Quad]; 5] {
        [&self.grids, &self.pictures.quads, &self.fills, &self.traces, &self.lines]
    }
}
