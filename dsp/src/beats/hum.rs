//! Tells a beat from what the filters leave of mains hum.
//!
//! The detector has no scale, so in pure hum it would take the last ripple for a signal. Only the unfiltered samples
//! show how small that ripple is.

/// Longer than a cycle of the mains.
const WINDOW_S: f64 = 0.025;
/// To either side. A QRS complex leaves some of these windows quiet, and hum leaves none.
const WINDOWS: u64 = 4;
/// The most of the hum's swing that passes the filters: in its steady course, and where it starts or stops.
const STEADY_RESIDUE: f32 = 0.002;
const EDGE_RESIDUE: f32 = 0.25;

#[derive(Clone)]
pub struct Hum {
    window: u64,
    first: u64,
    samples: Vec<f32>,
}

impl Hum {
    pub fn new(rate_hz: f64) -> Self {
        Self { window: (WINDOW_S * rate_hz).ceil() as u64, first: 0, samples: Vec::new() }
    }

    pub fn push(&mut self, samples: &[f32]) {
        self.samples.extend_from_slice(samples);
    }

    pub fn forget_before(&mut self, sample: u64) {
        let spare = (sample.saturating_sub(self.first) as usize).min(self.samples.len());
        self.samples.drain(..spare);
        self.first += spare as u64;
    }

    /// Whether hum alone could give the envelope this height at this sample.
    pub fn explains(&self, sample: u64, height: f32) -> bool {
        let (at, reach) = (sample.saturating_sub(self.first), WINDOWS * self.window);
        let nearby = &self.samples[at.saturating_sub(reach) as usize..self.samples.len().min((at + reach) as usize)];
        let residue = if nearby.len() < 2 * reach as usize { EDGE_RESIDUE } else { STEADY_RESIDUE };
        let mut windows = nearby.chunks_exact(self.window as usize);
        windows.len() > 0 && windows.all(|window| height < residue * swing(window))
    }
}

fn swing(samples: &[f32]) -> f32 {
    let [low, high] = samples.iter().fold([f32::MAX, f32::MIN], |[low, high], &x| [low.min(x), high.max(x)]);
    high - low
}
