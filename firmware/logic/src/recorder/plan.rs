//! How the one converter is shared between the leads at a given rate.

use isoline_wire::MAX_BLOCK_MS;

use super::{MAX_DESCRIPTION_BYTES, MAX_LEADS};

/// About half of what the converter can do.
pub const MAX_CONVERSIONS_PER_S: u32 = 256_000;
pub(super) const MAX_RATE_HZ: u32 = 8000;
const MIN_RATE_HZ: u32 = 250;
const ADC_CLOCK_HZ: f64 = 48e6;
/// A value is the sum of this many conversions, or twice the sum of half as many.
pub(super) const FULL_OVERSAMPLING: u32 = 16;
pub(super) const BLOCK_OVERHEAD_BYTES: usize = 27;
/// A little more often than the protocol asks, since a block may be shorter than it allows.
pub(super) const BLOCKS_PER_DESCRIPTION: u32 = 48;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Plan {
    pub rate_hz: f64,
    pub leads: u8,
    /// Conversions of each lead in a frame.
    pub oversampling: u32,
    /// From one conversion to the next, in 256ths of a cycle of the converter's clock.
    pub period: u32,
    pub(super) block_frames: usize,
}

impl Plan {
    pub(super) fn new(rate_hz: f64, leads: u8) -> Option<Self> {
        if !(f64::from(MIN_RATE_HZ)..=f64::from(MAX_RATE_HZ)).contains(&rate_hz)
            || !(1..=MAX_LEADS).contains(&leads.into())
        {
            return None;
        }
        let values_per_s = rate_hz * f64::from(leads);
        let has_time = values_per_s <= f64::from(MAX_CONVERSIONS_PER_S / FULL_OVERSAMPLING);
        let oversampling = if has_time { FULL_OVERSAMPLING } else { FULL_OVERSAMPLING / 2 };
        let period = (ADC_CLOCK_HZ * 256.0 / (values_per_s * f64::from(oversampling)) + 0.5) as u32;
        let block_frames = (rate_hz as u32 * MAX_BLOCK_MS / 1000) as usize;
        Some(Self { rate_hz, leads, oversampling, period, block_frames })
    }

    pub(super) fn block_values(&self) -> usize {
        self.block_frames * usize::from(self.leads)
    }

    /// On the line, descriptions included.
    pub(super) fn bytes_per_s(&self) -> f64 {
        let block = 2 * self.block_values() + BLOCK_OVERHEAD_BYTES;
        let description_share = MAX_DESCRIPTION_BYTES.div_ceil(BLOCKS_PER_DESCRIPTION as usize);
        (block + block / 254 + description_share) as f64 * self.rate_hz / self.block_frames as f64
    }
}
