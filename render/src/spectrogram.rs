//! The spectrogram. The columns in view are coloured when they change, and the GPU stretches and scrolls them.
//! Where several cells share a pixel the strongest is shown, so a narrow line is never lost.

use std::ops::Range;
use std::sync::LazyLock;

use crate::mesh::{Vertex, quad};
use crate::picture::{Kind, hash_of, new_revision};
use crate::{Color, Rect, Scene};

/// Evenly spaced colours of the "inferno" map by Smith and van der Walt (CC0), whose lightness rises steadily.
const STOPS: [u32; 9] = [0x000004, 0x210c4a, 0x57106e, 0x8a226a, 0xbc3754, 0xe45a31, 0xf98e09, 0xf9cb35, 0xfcffa4];
/// Every adapter takes a texture this large, with a few texels to spare.
const MAX_TEXELS: usize = 2040;
const MAX_BINS: usize = 1 << 16;

static PALETTE: LazyLock<[u32; 256]> =
    LazyLock::new(|| std::array::from_fn(|level| u32::from_ne_bytes(spectrogram_color(level as f32 / 255.0).0)));

/// The colour of a level from 0 to 1. NaN is transparent.
pub fn spectrogram_color(level: f32) -> Color {
    if level.is_nan() {
        return Color::default();
    }
    let place = level.clamp(0.0, 1.0) * (STOPS.len() - 1) as f32;
    let stop = (place as usize).min(STOPS.len() - 2);
    let [from, to] = [stop, stop + 1].map(|stop| Color::rgb(STOPS[stop]).0.map(f32::from));
    Color(std::array::from_fn(|at| (from[at] + (to[at] - from[at]) * (place - stop as f32)).round() as u8))
}

/// The newest columns of a spectrogram in dB, numbered from 0 as they are pushed.
#[derive(Clone)]
pub struct Waterfall {
    bins: usize,
    capacity: usize,
    /// A ring of columns, which grows to its capacity.
    power_db: Vec<f32>,
    end: u64,
    revision: u64,
}

impl Waterfall {
    /// Keeps `capacity` columns, at least one, of 1 to 65,536 `bins`.
    pub fn new(bins: usize, capacity: usize) -> Self {
        let (bins, capacity) = (bins.clamp(1, MAX_BINS), capacity.max(1));
        Self { bins, capacity, power_db: Vec::new(), end: 0, revision: new_revision() }
    }

    /// Appends a column, lowest frequency first. Bins that it lacks are missing, and extra ones are left out.
    pub fn push(&mut self, power_db: &[f32]) {
        let start = self.start_of(self.end);
        self.power_db.resize(self.power_db.len().max(start + self.bins), f32::NAN);
        for (bin, cell) in self.power_db[start..][..self.bins].iter_mut().enumerate() {
            *cell = power_db.get(bin).copied().unwrap_or(f32::NAN);
        }
        self.end += 1;
        self.revision = new_revision();
    }

    /// The columns held.
    pub fn columns(&self) -> Range<u64> {
        self.end.saturating_sub(self.capacity as u64)..self.end
    }

    fn start_of(&self, column: u64) -> usize {
        (column % self.capacity as u64) as usize * self.bins
    }

    /// The greatest power in the cells that are held; NaN if there are none.
    fn strongest(&self, columns: Range<u64>, bins: Range<usize>) -> f32 {
        let held = self.columns();
        (columns.start.max(held.start)..columns.end.min(held.end))
            .flat_map(|column| &self.power_db[self.start_of(column)..][bins.start..bins.end.min(self.bins)])
            .fold(f32::NAN, |strongest, &power| strongest.max(power))
    }
}

/// How many of `cells` share a texel when they are shown on `pixels`.
fn cells_per_texel(cells: usize, pixels: i32) -> usize {
    (cells / pixels as usize).max(cells.div_ceil(MAX_TEXELS)).max(1)
}

impl Scene {
    /// Shows the columns `span` from left to right, with the lowest bin at the bottom. Column `n` reaches from `n`
    /// to `n + 1`. `db` is spread over [`spectrogram_color`]; NaN and columns not held show the background.
    pub fn spectrogram(&mut self, id: u64, area: Rect, picture: &Waterfall, span: Range<f64>, db: Range<f32>) {
        let px_per_column = f64::from(area.width) / (span.end - span.start);
        let held = picture.columns();
        let shown = span.start.max(held.start as f64)..span.end.min(held.end as f64);
        if !(px_per_column > 0.0 && px_per_column.is_finite() && area.height.is_finite()) || shown.is_empty() {
            return;
        }
        let x_of = |column: f64| area.x + ((column - span.start) * px_per_column) as f32;
        let (left, right) = (x_of(shown.start), x_of(shown.end));
        let Some(pixels) = Rect { x: left, width: right - left, ..area }.pixels() else { return };

        // Groups start at multiples of their size, so they keep their members as the picture scrolls.
        let group = cells_per_texel((shown.end - shown.start) as usize, pixels.right - pixels.left) as u64;
        let band = cells_per_texel(picture.bins, pixels.bottom - pixels.top);
        let first = (shown.start as u64 / group).saturating_sub(1).max(held.start / group);
        let end = (shown.end as u64 / group + 2).min(held.end.div_ceil(group));
        let (bands, groups) = (picture.bins.div_ceil(band), end - first);

        let stamp = hash_of((picture.revision, first, end, group, band, db.start.to_bits(), db.end.to_bits()));
        self.pictures.show(Kind::Spectrogram, id, stamp, [bands as u32, groups as u32], |texels| {
            let (palette, levels_per_db) = (&*PALETTE, 255.0 / (db.end - db.start));
            for (row, at) in texels.chunks_exact_mut(bands).zip(first..) {
                for (texel, bin) in row.iter_mut().zip((0..).step_by(band)) {
                    let power = picture.strongest(at * group..(at + 1) * group, bin..bin + band);
                    let level = ((power - db.start) * levels_per_db + 0.5) as u8;
                    *texel = if power.is_nan() { 0 } else { palette[usize::from(level)] };
                }
            }
        });
        self.pictures.quads.push(quad(pixels, |[x, y]| {
            let column = span.start + f64::from(x - area.x) / px_per_column;
            let time = (column / group as f64 - first as f64) / groups as f64;
            let frequency = (area.bottom() - y) / area.height * picture.bins as f32 / (bands * band) as f32;
            Vertex::new(Color::default(), [frequency, time as f32, 0.0, 0.0])
        }));
    }
}
