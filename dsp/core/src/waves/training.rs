//! What the training of the wave networks needs of the program.

use std::ops::Range;

use isoline_signal::Waves;

pub use super::network::{Networks, Wave};
pub use super::trace::CELLS;
use super::window::Window;
use super::{Pace, mark_with};
use crate::excerpt::Timing;
use crate::features::FeatureList;
use crate::simd::with_vectors;

/// A beat in some leads. Its position is an index into them.
pub struct Example<'a> {
    pub leads: Vec<&'a [f32]>,
    pub rate_hz: f64,
    pub beat: Timing,
}

impl Example<'_> {
    /// Where a wave is looked for, given the `qrs`, and what its network sees of each lead that can be cut there.
    pub fn window(&self, wave: Wave, qrs: Range<f64>) -> (Range<f64>, Vec<[f32; CELLS]>) {
        with_vectors!(simd => {
            let mut window = Window::around_qrs(simd, &self.leads, self.rate_hz, self.beat.position, Pace::of(self.beat));
            window.move_to(wave, qrs.clone());
            (window.span.clone(), window.inputs().iter().map(FeatureList::to_array).collect())
        })
    }

    pub fn marks(&self, networks: &Networks) -> Waves {
        let (peak, pace) = (self.beat.position, Pace::of(self.beat));
        with_vectors!(simd => mark_with(simd, networks, &self.leads, self.rate_hz, peak, pace))
    }
}
