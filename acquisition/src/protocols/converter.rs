//! The converter of a stand-in, which brings a feed's values to a board's counts.

use isoline_signal::Lead;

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
