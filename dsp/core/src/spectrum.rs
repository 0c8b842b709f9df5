//! A streaming spectrogram: two-second Hann windows, ten a second, each less its mean. [`Welch`] gives one
//! spectrum of a whole stretch.

mod welch;

use std::f64::consts::PI;
use std::sync::Arc;

use rustfft::num_complex::Complex32;
use rustfft::{Fft, FftPlanner};
pub use welch::Welch;

const WINDOW_S: f64 = 2.0;
const HOP_S: f64 = 0.1;
/// The top of the diagnostic band.
const HIGHEST_HZ: f64 = 150.0;
const FLOOR_DB: f32 = -200.0;

#[derive(Clone, Debug, PartialEq)]
pub struct Column {
    /// The sample in the middle of the window, counted from the first one pushed.
    pub centre: u64,
    /// Power density from 0 Hz up, in dB of 1 unit²/Hz. NaN where the window holds a missing sample.
    pub power_db: Vec<f32>,
}

#[derive(Clone)]
pub struct Spectrogram {
    fft: Arc<dyn Fft<f32>>,
    /// Scaled so that the transform gives a one-sided density.
    window: Vec<f32>,
    pending: Vec<f32>,
    first_pending: u64,
    hop: usize,
    bins: usize,
    bin_hz: f64,
}

impl Spectrogram {
    pub fn new(rate_hz: f64) -> Self {
        let len = ((WINDOW_S * rate_hz).round() as usize).max(4);
        let bin_hz = rate_hz / len as f64;
        let scale = (2.0 / (0.375 * len as f64 * rate_hz)).sqrt();
        Self {
            fft: FftPlanner::new().plan_fft_forward(len),
            window: (0..len).map(|i| (scale * (PI * i as f64 / len as f64).sin().powi(2)) as f32).collect(),
            pending: Vec::with_capacity(len),
            first_pending: 0,
            hop: ((HOP_S * rate_hz).round() as usize).max(1),
            bins: ((HIGHEST_HZ / bin_hz).round() as usize).min(len / 2) + 1,
            bin_hz,
        }
    }

    /// The length of a column: up to 150 Hz or half the sample rate.
    pub fn bins(&self) -> usize {
        self.bins
    }

    pub fn bin_hz(&self) -> f64 {
        self.bin_hz
    }

    /// Samples from one column to the next.
    pub fn hop(&self) -> u64 {
        self.hop as u64
    }

    /// Appends the columns that these samples complete.
    pub fn push(&mut self, mut samples: &[f32], columns: &mut Vec<Column>) {
        let len = self.window.len();
        while let Some((head, rest)) = samples.split_at_checked(len - self.pending.len()) {
            self.pending.extend_from_slice(head);
            columns.push(Column { centre: self.first_pending + len as u64 / 2, power_db: self.power_db() });
            self.pending.drain(..self.hop);
            self.first_pending += self.hop();
            samples = rest;
        }
        self.pending.extend_from_slice(samples);
    }

    fn power_db(&self) -> Vec<f32> {
        let mean = (self.pending.iter().map(|&x| f64::from(x)).sum::<f64>() / self.pending.len() as f64) as f32;
        if !mean.is_finite() {
            return vec![f32::NAN; self.bins];
        }
        let mut spectrum: Vec<_> =
            self.pending.iter().zip(&self.window).map(|(x, w)| Complex32::from((x - mean) * w)).collect();
        self.fft.process(&mut spectrum);
        spectrum[..self.bins].iter().map(|bin| (10.0 * bin.norm_sqr().log10()).max(FLOOR_DB)).collect()
    }
}
