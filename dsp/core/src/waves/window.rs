//! What the networks see of a beat: a window for each wave, cut from each lead.

use std::ops::Range;

use super::Pace;
use super::network::{LeadInput, Wave};
use super::trace::{self, CELLS, Cells};
use crate::observer::BEAT_REACH_S;
use crate::simd::{RunningSum, Simd};

/// The networks were trained on no more.
pub const MAX_LEADS: usize = 4;
/// No wave fits in a shorter window.
const SHORTEST_WINDOW_S: f64 = 0.09;
/// The share of the QRS below which P and T are not magnified.
const SIZE_FLOOR: f32 = 0.02;

/// It begins around the QRS, and is then moved to the other waves.
pub struct Window<'a, S> {
    simd: S,
    running: RunningSum,
    rate_hz: f64,
    peak: f64,
    pace: Pace,
    /// The leads that show a QRS, each with its signed size.
    leads: Vec<(&'a [f32], f32)>,
    /// In samples.
    pub span: Range<f64>,
    /// How many leads have no missing sample in the span. So many `levels`, `sizes` and `inputs` are in use.
    count: usize,
    levels: [Cells; MAX_LEADS],
    sizes: [f32; MAX_LEADS],
    inputs: [LeadInput; MAX_LEADS],
}

impl<'a, S: Simd> Window<'a, S> {
    #[inline(always)]
    pub fn around_qrs(simd: S, leads: &[&'a [f32]], rate_hz: f64, peak: f64, pace: Pace) -> Self {
        let reach = pace.qrs_reach_s() * rate_hz;
        let mut window = Self {
            simd,
            running: RunningSum::with_room((rate_hz * BEAT_REACH_S) as usize),
            rate_hz,
            peak,
            pace,
            leads: Vec::with_capacity(MAX_LEADS),
            span: peak - reach..peak + reach,
            count: 0,
            levels: [[0.0; CELLS]; MAX_LEADS],
            sizes: [0.0; MAX_LEADS],
            inputs: [LeadInput { slopes: [0.0; CELLS] }; MAX_LEADS],
        };
        for &lead in leads {
            let Some(levels) = trace::cut(simd, &mut window.running, lead, &window.span) else { continue };
            let size = trace::signed_size(simd, &levels);
            if size.is_normal() {
                window.leads.push((lead, size));
                window.add(levels, size, 0.0);
            }
            if window.count == MAX_LEADS {
                break;
            }
        }
        window
    }

    /// `qrs` runs from its onset to its end.
    pub fn move_to(&mut self, wave: Wave, qrs: Range<f64>) {
        self.span = match wave {
            Wave::P => qrs.start - self.pace.p_reach_s() * self.rate_hz..qrs.start,
            Wave::Qrs => return,
            Wave::T => qrs.end..self.peak + self.pace.t_reach_s() * self.rate_hz,
        };
        self.count = 0;
        if self.span.end - self.span.start < SHORTEST_WINDOW_S * self.rate_hz {
            return;
        }
        for index in 0..self.leads.len() {
            let (lead, size) = self.leads[index];
            if let Some(levels) = trace::cut(self.simd, &mut self.running, lead, &self.span) {
                self.add(levels, size, SIZE_FLOOR);
            }
        }
    }

    #[inline(always)]
    fn add(&mut self, levels: Cells, size: f32, floor: f32) {
        self.inputs[self.count].slopes = trace::slopes(self.simd, &levels, size, floor);
        (self.levels[self.count], self.sizes[self.count]) = (levels, size);
        self.count += 1;
    }

    pub fn inputs(&self) -> &[LeadInput] {
        &self.inputs[..self.count]
    }

    /// Whether some lead rises or falls by this share of its QRS between two samples.
    pub fn moves_by(&self, share: f32, between: [f64; 2]) -> bool {
        let [from, to] = between.map(|mark| (mark - self.span.start) / (self.span.end - self.span.start));
        let mut leads = self.levels.iter().zip(self.sizes).take(self.count);
        leads.any(|(levels, size)| trace::height(self.simd, levels, from..to) >= share * size.abs())
    }
}
