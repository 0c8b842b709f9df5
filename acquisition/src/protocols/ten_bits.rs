//! The converter of a stand-in for a 10-bit board.

use isoline_signal::{Lead, SampleType, StreamInfo};

/// Counts that fit ten bits go as they are; others are brought to the board's scale.
pub(super) struct TenBits {
    leads: Vec<Lead>,
    fits: bool,
    mv_per_count: f64,
}

impl TenBits {
    pub const ZERO_COUNT: f64 = 512.0;
    pub const MAX_COUNT: f64 = 1023.0;

    pub fn new(info: &StreamInfo, mv_per_count: f64) -> Self {
        let fits = matches!(info.sample_type, SampleType::Integer { bits: ..=10 });
        Self { leads: info.leads.clone(), fits, mv_per_count }
    }

    /// The first `N` leads of each frame, or `None` where a value is missing. Spare channels rest at zero.
    pub fn counts<const N: usize>(&self, frames: &[f64]) -> impl Iterator<Item = Option<[u16; N]>> {
        frames.chunks_exact(self.leads.len()).map(|frame| {
            let count =
                |channel| self.leads.get(channel).map_or(Self::ZERO_COUNT, |lead| self.count(lead, frame[channel]));
            let counts: [f64; N] = std::array::from_fn(count);
            let is_whole = !counts.iter().any(|count| count.is_nan());
            is_whole.then(|| counts.map(|count| count.round().clamp(0.0, Self::MAX_COUNT) as u16))
        })
    }

    fn count(&self, lead: &Lead, value: f64) -> f64 {
        let (low, high) = lead.rails.unwrap_or((0.0, if self.fits { Self::MAX_COUNT } else { f64::INFINITY }));
        match lead.mv_per_count {
            Some(scale) if low < 0.0 || high > Self::MAX_COUNT => {
                Self::ZERO_COUNT + (value - lead.zero_count) * scale / self.mv_per_count
            }
            _ => value,
        }
    }
}
