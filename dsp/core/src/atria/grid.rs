//! Brings the samples around a beat to 100 Hz, without mains hum.

use crate::simd::*;

pub const CELL_S: f64 = 0.01;

#[derive(Default)]
pub struct Grid {
    running: RunningSum,
    areas: Vec<f32>,
    cells: Vec<f32>,
}

impl Grid {
    /// A cell holds something of the signal up to so many cells away.
    pub const BLUR: usize = 2;

    /// So many cells `before` the index `peak`, and so many from it on. `None` if a sample is missing.
    #[inline(always)]
    pub fn cut<S: Simd>(
        &mut self,
        simd: S,
        samples: &[f32],
        rate_hz: f64,
        peak: f64,
        before: usize,
        after: usize,
    ) -> Option<&[f32]> {
        let (width, len) = (CELL_S * rate_hz, before + after);
        let start = Some(peak - (before as f64 + 1.5) * width).filter(|start| *start >= 0.0)?;
        let samples = samples.get(start as usize..(start + (len + 2) as f64 * width) as usize + 2)?;
        if !self.running.fill(simd, samples, samples[0]).is_finite() {
            return None;
        }
        let (first, width, room) = (start.fract() as f32, width as f32, len.next_multiple_of(LANES));
        self.areas.resize(self.areas.len().max(room + LANES), 0.0);
        self.cells.resize(self.cells.len().max(room), 0.0);
        // The area under the line through the samples, up to the edge of each cell.
        for edge in (0..len + 3).step_by(LANES) {
            let [sum, level, next, part] = self.running.around((ramp(simd) + edge as f32).mul_add(width, first), 2);
            store(sum + level * 0.5 + part * (level + part * (next - level) * 0.5), &mut self.areas, edge);
        }
        // Weights of 1, 2 and 1 on three cells remove 50 Hz, and leave a twentieth of 60 Hz.
        for cell in (0..len).step_by(LANES) {
            let earlier = load(simd, &self.areas, cell) + load(simd, &self.areas, cell + 1);
            let later = load(simd, &self.areas, cell + 2) + load(simd, &self.areas, cell + 3);
            store((later - earlier) * (0.25 / width), &mut self.cells, cell);
        }
        Some(&self.cells[..len])
    }
}
