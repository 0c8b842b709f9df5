//! A board's converter: the range of its counts, and how a stand-in brings a feed's values to them.

use isoline_signal::{Lead, SampleType, StreamInfo};

/// One frame of a feed, as the board's `channels` would measure it, or `None` where a value is missing. Uncalibrated
/// values go as they are, and spare channels rest at zero.
pub(super) fn convert(frame: &[f64], feed: &[Lead], channels: &[Lead]) -> Option<Vec<i32>> {
    let count = |(index, channel): (usize, &Lead)| {
        let value = match feed.get(index).map(|lead| (lead, lead.mv_per_count.zip(channel.mv_per_count))) {
            Some((lead, Some((from, to)))) => channel.zero_count + (frame[index] - lead.zero_count) * from / to,
            Some(_) => frame[index],
            None => channel.zero_count,
        };
        let (low, high) = channel.rails.unwrap_or((f64::MIN, f64::MAX));
        (!value.is_nan()).then(|| value.round().clamp(low, high) as i32)
    };
    channels.iter().enumerate().map(count).collect()
}

/// A channel of an unsigned converter, whose zero is the middle of its range.
pub(super) fn unsigned(name: String, bits: u8, mv_per_count: Option<f64>) -> Lead {
    let range = f64::from(1_u32 << bits);
    Lead { name, mv_per_count, zero_count: range / 2.0, rails: Some((0.0, range - 1.0)) }
}

/// The converter of a 10-bit board. Counts that fit go as they are; others are brought to the board's scale.
pub(super) struct TenBits {
    feed: Vec<Lead>,
    channels: Vec<Lead>,
}

impl TenBits {
    pub const ZERO_COUNT: f64 = 512.0;
    pub const MAX_COUNT: f64 = 1023.0;

    pub fn new(info: &StreamInfo, channels: usize, mv_per_count: f64) -> Self {
        let is_narrow = matches!(info.sample_type, SampleType::Integer { bits: ..=10 });
        let fits = |lead: &Lead| lead.rails.map_or(is_narrow, |(low, high)| low >= 0.0 && high <= Self::MAX_COUNT);
        let channel =
            |index| unsigned(String::new(), 10, info.leads.get(index).filter(|lead| !fits(lead)).map(|_| mv_per_count));
        Self { feed: info.leads.clone(), channels: (0..channels).map(channel).collect() }
    }

    /// The counts of each frame, or `None` where a value is missing.
    pub fn counts(&self, frames: &[f64]) -> impl Iterator<Item = Option<Vec<i32>>> {
        frames.chunks_exact(self.feed.len()).map(|frame| convert(frame, &self.feed, &self.channels))
    }
}
