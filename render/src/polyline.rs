//! Lines in any direction, and dots.
//!
//! A polyline's coverage is gathered in small tiles, keeping each pixel's greatest, so neither joints nor crossings
//! are blended twice. Only the tiles that it touches go into the table and are drawn.

use std::collections::HashMap;

use crate::geometry::{MAX_SIDE_PX, Pixels};
use crate::mesh::{Entry, MAX_TABLE_ENTRIES, Quad, Vertex, quad};
use crate::picture::hash_of;
use crate::{Color, Rect, Scene};

/// A table entry is one row of a tile; line.wgsl relies on this.
const TILE_PX: i32 = size_of::<Entry>() as i32;
const MAX_WIDTH_PX: f32 = 64.0;
/// Points further out are taken as missing: nothing exact could be computed from them.
const MAX_COORDINATE_PX: f32 = 1e12;

struct Tile {
    first_entry: usize,
    ink: Pixels,
}

/// The tiles of the polyline being drawn.
#[derive(Default)]
pub(crate) struct Tiles {
    tiles: Vec<Tile>,
    by_place: HashMap<[i32; 2], usize>,
    /// Most rows fall in the same tile as the row before.
    latest: Option<([i32; 2], usize)>,
}

impl Tiles {
    fn clear(&mut self) {
        self.tiles.clear();
        self.by_place.clear();
        self.latest = None;
    }

    fn at(&mut self, place: [i32; 2], table: &mut Vec<Entry>) -> &mut Tile {
        let index = match self.latest {
            Some((latest, index)) if latest == place => index,
            _ => *self.by_place.entry(place).or_insert_with(|| {
                self.tiles.push(Tile { first_entry: table.len(), ink: Pixels::NONE });
                table.extend([Entry::default(); TILE_PX as usize]);
                self.tiles.len() - 1
            }),
        };
        self.latest = Some((place, index));
        &mut self.tiles[index]
    }

    /// Inks the pixels whose centres are within `reach` of the segment.
    fn add_segment(&mut self, from: [f64; 2], to: [f64; 2], reach: f64, table: &mut Vec<Entry>) {
        let along = [to[0] - from[0], to[1] - from[1]];
        let inverse_square = 1.0 / (along[0] * along[0] + along[1] * along[1]).max(1e-12);
        let coverage = |x: i32, y: i32| {
            let offset = [f64::from(x) + 0.5 - from[0], f64::from(y) + 0.5 - from[1]];
            let part = ((offset[0] * along[0] + offset[1] * along[1]) * inverse_square).clamp(0.0, 1.0);
            let distance = ((offset[0] - part * along[0]).powi(2) + (offset[1] - part * along[1]).powi(2)).sqrt();
            ((reach - distance) * 255.0 + 0.5) as u8
        };
        let pixels_near = |one: f64, other: f64| {
            let pixel = |at: f64| ((at + 0.5) as i32).clamp(0, MAX_SIDE_PX);
            pixel(one.min(other) - reach)..pixel(one.max(other) + reach)
        };
        let x_at = |y: f64| from[0] + along[0] * ((y - from[1]) / along[1]).clamp(0.0, 1.0);

        for y in pixels_near(from[1], to[1]) {
            let centre = f64::from(y) + 0.5;
            let mut columns = if along[1] == 0.0 {
                pixels_near(from[0], to[0])
            } else {
                pixels_near(x_at(centre - reach), x_at(centre + reach))
            };
            while !columns.is_empty() {
                let (left, right) = (columns.start, columns.end.min((columns.start / TILE_PX + 1) * TILE_PX));
                let tile = self.at([left / TILE_PX, y / TILE_PX], table);
                tile.ink = tile.ink.union(Pixels { left, top: y, right, bottom: y + 1 });
                let row = bytemuck::bytes_of_mut(&mut table[tile.first_entry + (y % TILE_PX) as usize]);
                for x in left..right {
                    let pixel = &mut row[(x % TILE_PX) as usize];
                    *pixel = coverage(x, y).max(*pixel);
                }
                columns.start = right;
            }
        }
    }
}

impl Scene {
    /// An anti-aliased line with round joints and ends, up to 64 pixels wide. A point that is not finite breaks it.
    pub fn polyline(&mut self, points: &[[f32; 2]], width: f32, color: Color) {
        if width.is_nan() || width <= 0.0 {
            return;
        }
        let reach = f64::from(width.clamp(1.0, MAX_WIDTH_PX)) / 2.0 + 0.5;
        self.tiles.clear();
        for ends in points.windows(2) {
            if self.table.len() <= MAX_TABLE_ENTRIES
                && ends.as_flattened().iter().all(|at| at.abs() <= MAX_COORDINATE_PX)
            {
                self.tiles.add_segment(ends[0].map(f64::from), ends[1].map(f64::from), reach, &mut self.table);
            }
        }
        let (color, contrast) = (color.faded(width.min(1.0)), color.contrast_on(self.background));
        let tile_quad =
            |tile: &Tile| quad(tile.ink, |_| Vertex::new(color, [tile.first_entry as f32, 0.0, 0.0, contrast]));
        self.lines.extend(self.tiles.tiles.iter().map(tile_quad));
    }

    /// How a tile or a dot looks, wherever in the table it is.
    pub(crate) fn line_stamp(&self, [Vertex { color, data, .. }, ..]: &Quad) -> u64 {
        match *data {
            [first, _, 0.0, contrast] => {
                hash_of((color, contrast.to_bits(), &self.table[first as usize..][..TILE_PX as usize]))
            }
            dot => hash_of((color, dot.map(f32::to_bits))),
        }
    }

    /// An anti-aliased disc, in the same layer as the polylines.
    pub fn dot(&mut self, [x, y]: [f32; 2], radius: f32, color: Color) {
        let reach = radius + 1.0;
        let area = Rect::new(x - reach, y - reach, 2.0 * reach, 2.0 * reach).pixels();
        if let Some(area) = area.filter(|_| radius > 0.0) {
            let data = [x, y, radius, color.contrast_on(self.background)];
            self.lines.push(quad(area, |_| Vertex::new(color, data)));
        }
    }
}
