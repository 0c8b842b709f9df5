//! From one value for each beat to an even series, and its spectrum.

use std::f64::consts::PI;
use std::ops::Range;
use std::sync::Arc;

use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftPlanner};

use super::off_line;

pub const RATE_HZ: f64 = 4.0;
const LONGEST_HOLE_S: f64 = 6.0;
/// A spline would swing wide across a longer hole, so that gets a straight line.
const LONGEST_CURVE_S: f64 = 2.5;

/// A time in seconds, and a value.
pub type Point = (f64, f64);

/// Those without a long hole that last at least `shortest_s`.
pub fn stretches(points: &[Point], shortest_s: f64) -> impl Iterator<Item = &[Point]> {
    let all = points.chunk_by(|earlier, later| later.0 > earlier.0 && later.0 - earlier.0 <= LONGEST_HOLE_S);
    all.filter(move |stretch| stretch[stretch.len() - 1].0 - stretch[0].0 >= shortest_s)
}

/// A natural cubic spline through a stretch, sampled from its first point.
pub fn resampled(points: &[Point]) -> Vec<f64> {
    let width = |index: usize| points[index + 1].0 - points[index].0;
    let slope = |index: usize| (points[index + 1].1 - points[index].1) / width(index);
    let (mut ratios, mut bends) = (vec![0.0; points.len()], vec![0.0; points.len()]);
    for index in 1..points.len() - 1 {
        let (before, after) = (width(index - 1), width(index));
        let pivot = 2.0 * (before + after) - before * ratios[index - 1];
        ratios[index] = after / pivot;
        bends[index] = (6.0 * (slope(index) - slope(index - 1)) - before * bends[index - 1]) / pivot;
    }
    for index in (1..points.len() - 1).rev() {
        bends[index] -= ratios[index] * bends[index + 1];
    }
    let mut series = Vec::new();
    for (index, pair) in points.windows(2).enumerate() {
        let (width, start_s) = (width(index), pair[0].0 - points[0].0);
        let curve = if width <= LONGEST_CURVE_S { width * width / 6.0 } else { 0.0 };
        for sample in series.len()..((start_s + width) * RATE_HZ).ceil() as usize {
            let done = (sample as f64 / RATE_HZ - start_s) / width;
            let left = 1.0 - done;
            let bend = (left.powi(3) - left) * bends[index] + (done.powi(3) - done) * bends[index + 1];
            series.push(left * pair[0].1 + done * pair[1].1 + curve * bend);
        }
    }
    series
}

pub struct Periodogram {
    fft: Arc<dyn Fft<f64>>,
    longest: usize,
    hann: Vec<f64>,
}

impl Periodogram {
    pub fn new(window_s: f64) -> Self {
        let longest = (window_s * RATE_HZ) as usize;
        Self { fft: FftPlanner::new().plan_fft_forward(longest), longest, hann: Vec::new() }
    }

    pub fn bin_hz(&self) -> f64 {
        RATE_HZ / self.longest as f64
    }

    pub fn bins(&self, band_hz: Range<f64>) -> Range<usize> {
        (band_hz.start / self.bin_hz()).round() as usize..(band_hz.end / self.bin_hz()).round() as usize
    }

    /// They cover all of a series, and overlap by half or more.
    pub fn windows(&self, len: usize) -> Vec<Range<usize>> {
        let width = self.longest.min(len);
        let hops = (len - width).div_ceil(self.longest / 2);
        (0..=hops).map(|hop| hop * (len - width) / hops.max(1)).map(|start| start..start + width).collect()
    }

    /// The power in each bin of a window, less its straight trend.
    pub fn of(&mut self, window: &[f64]) -> Vec<f64> {
        let len = window.len() as f64;
        if self.hann.len() != window.len() {
            self.hann = (0..window.len()).map(|index| (PI * index as f64 / len).sin().powi(2)).collect();
        }
        let mut bins: Vec<_> = off_line(window).zip(&self.hann).map(|(x, hann)| Complex64::from(x * hann)).collect();
        bins.resize(self.longest, Complex64::default());
        self.fft.process(&mut bins);
        let scale = 2.0 / (0.375 * len * self.longest as f64);
        bins[..self.longest / 2].iter().map(|bin| scale * bin.norm_sqr()).collect()
    }
}
