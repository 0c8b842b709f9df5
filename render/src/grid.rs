//! Millimetre paper: one quad, shaded by grid.wgsl.

use crate::mesh::{Vertex, quad};
use crate::{Color, Rect, Scene};

const MAX_PX_PER_MM: f32 = 1e5;
/// Keeps a line that falls on a pixel's very edge from flickering between two pixels.
const NUDGE_PX: f64 = 1.0 / 64.0;

impl Scene {
    /// 1 mm and 5 mm lines through `origin`, each within a pixel of its true place. Lines too dense to tell apart
    /// fade out.
    pub fn grid(&mut self, area: Rect, origin: [f32; 2], px_per_mm: f32, minor: Color, major: Color) {
        let Some(area) = area.pixels() else { return };
        if !(px_per_mm > 0.0 && px_per_mm <= MAX_PX_PER_MM && origin.iter().all(|at| at.is_finite())) {
            return;
        }
        let [x, y] = origin.map(|at| (f64::from(at) + NUDGE_PX).rem_euclid(5.0 * f64::from(px_per_mm)) as f32);
        let corner = Vertex { second_color: minor.0, ..Vertex::new(major, [x, y, px_per_mm, 0.0]) };
        self.grids.push(quad(area, |_| corner));
    }
}
