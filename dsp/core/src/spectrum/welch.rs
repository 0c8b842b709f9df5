//! Welch's spectrum: the mean power of four-second Hann windows that overlap by half, each less its mean.

use std::f64::consts::PI;
use std::sync::Arc;

use rustfft::num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use super::FLOOR_DB;

const WINDOW_S: f64 = 4.0;
const MIN_WINDOW: usize = 4;

#[derive(Clone)]
pub struct Welch {
    fft: Arc<dyn Fft<f32>>,
    rate_hz: f64,
    window: Vec<f32>,
    pending: Vec<f32>,
    /// The longest unbroken stretch that has ended, for a signal that never fills a window.
    longest: Vec<f32>,
    sums: Vec<f64>,
    windows: u64,
}

impl Welch {
    pub fn new(rate_hz: f64) -> Self {
        let len = ((WINDOW_S * rate_hz).round() as usize).max(MIN_WINDOW);
        Self {
            fft: FftPlanner::new().plan_fft_forward(len),
            rate_hz,
            window: hann(len, rate_hz),
            pending: Vec::with_capacity(len),
            longest: Vec::new(),
            sums: vec![0.0; len / 2 + 1],
            windows: 0,
        }
    }

    pub fn bin_hz(&self) -> f64 {
        self.rate_hz / self.window.len() as f64
    }

    /// No window spans a missing sample.
    pub fn push(&mut self, samples: &[f32]) {
        for &sample in samples {
            if !sample.is_finite() {
                if self.pending.len() > self.longest.len() {
                    self.longest.clone_from(&self.pending);
                }
                self.pending.clear();
                continue;
            }
            self.pending.push(sample);
            if self.pending.len() == self.window.len() {
                let density = self.density(&self.pending, &self.window);
                self.sums.iter_mut().zip(density).for_each(|(sum, power)| *sum += power);
                self.windows += 1;
                self.pending.drain(..self.window.len() / 2);
            }
        }
    }

    /// Power density from 0 Hz to half the rate, in dB of 1 unit²/Hz. Until a window is full it is that of the
    /// longest stretch, and NaN if there is none.
    pub fn power_db(&self) -> Vec<f32> {
        let short = if self.pending.len() > self.longest.len() { &self.pending } else { &self.longest };
        let density = if self.windows > 0 {
            self.sums.iter().map(|sum| sum / self.windows as f64).collect()
        } else if short.len() >= MIN_WINDOW {
            self.density(short, &hann(short.len(), self.rate_hz))
        } else {
            return vec![f32::NAN; self.sums.len()];
        };
        density.iter().map(|power| (10.0 * power.log10() as f32).max(FLOOR_DB)).collect()
    }

    fn density(&self, samples: &[f32], window: &[f32]) -> Vec<f64> {
        let len = self.window.len();
        let mean = (samples.iter().map(|&x| f64::from(x)).sum::<f64>() / samples.len() as f64) as f32;
        let mut spectrum: Vec<_> = samples.iter().zip(window).map(|(x, w)| Complex32::from((x - mean) * w)).collect();
        spectrum.resize(len, Complex32::default());
        self.fft.process(&mut spectrum);
        let sides = |bin: usize| if bin == 0 || 2 * bin == len { 1.0 } else { 2.0 };
        (0..self.sums.len()).map(|bin| sides(bin) * f64::from(spectrum[bin].norm_sqr())).collect()
    }
}

/// Scaled so that the transform gives a two-sided density.
fn hann(len: usize, rate_hz: f64) -> Vec<f32> {
    let scale = (0.375 * len as f64 * rate_hz).sqrt().recip();
    (0..len).map(|i| (scale * (PI * i as f64 / len as f64).sin().powi(2)) as f32).collect()
}
