//! EDF gives a number eight characters. These are the scales and record lengths that stay true within them.

use isoline_signal::Lead;

use super::survey::{Extent, Quantiser, largest};

const WIDTH: i32 = 8;
/// How far, in counts, a written limit may be from its true value.
const LIMIT_TOLERANCE: f64 = 0.002;
const LIMITS_TRIED: usize = 20_000;
/// EDF's clock ticks, in a second.
pub(super) const TICKS: f64 = 1e7;
const RECORD_S: std::ops::RangeInclusive<f64> = 0.1..=9.9;
/// A record of 24-bit values then stays well under the 10 MiB that EDFlib reads.
const MAX_RECORD_VALUES: usize = 1 << 21;
/// Nine microseconds a day.
const RATE_TOLERANCE: f64 = 1e-10;

/// The number of eight characters that `round` leads to, if any is wide enough.
fn writable(value: f64, round: fn(f64) -> f64) -> Option<f64> {
    let whole_digits = (value.abs() as u64).checked_ilog10().unwrap_or(0) as i32 + 1;
    let spare = WIDTH - whole_digits - i32::from(value < 0.0);
    let scale = 10f64.powi((spare - 1).max(0));
    Some(round(value * scale) / scale + 0.0).filter(|rounded| (-9_999_999.0..=99_999_999.0).contains(rounded))
}

pub(super) struct Scale {
    pub digital: [f64; 2],
    pub physical: [f64; 2],
    pub quantiser: Quantiser,
}

impl Scale {
    /// The digital minimum is kept for missing values. `None` if the values are too large to write.
    pub fn new(lead: &Lead, extent: &Extent, bits: u32) -> Option<Self> {
        Self::exact(lead, extent, bits).or_else(|| Self::stretched(lead, extent, bits))
    }

    /// One step a count, between limits that are chosen for having short physical values.
    fn exact(lead: &Lead, extent: &Extent, bits: u32) -> Option<Self> {
        let (top, unit) = (largest(bits), lead.mv_per_count.unwrap_or(1.0));
        let (offset, sign) = (extent.offset_within(top)?, unit.signum());
        let limit = |outermost: f64, innermost: f64| {
            let room = (outermost - innermost).abs() as usize;
            let inwards = (0..=room.min(LIMITS_TRIED)).map(|step| outermost - outermost.signum() * step as f64);
            let outwards = (0..=room.min(LIMITS_TRIED)).map(|step| innermost + outermost.signum() * step as f64);
            inwards.chain(outwards).find_map(|digital| {
                let physical = (digital * sign + offset - lead.zero_count) * unit;
                let written = writable(physical, f64::round)?;
                (((written - physical) / unit).abs() <= LIMIT_TOLERANCE).then_some((digital, written))
            })
        };
        let ends = [extent.low, extent.high].map(|count| (count - offset) * sign);
        let low = limit(-top - 1.0, ends[0].min(ends[1]) - 1.0)?;
        let high = limit(top, ends[0].max(ends[1]))?;
        let quantiser = Quantiser { gain: sign, shift: -offset * sign, missing: low.0 as i32, step: None };
        Some(Self { digital: [low.0, high.0], physical: [low.1, high.1], quantiser })
    }

    /// Every step there is, over the values' own range.
    fn stretched(lead: &Lead, extent: &Extent, bits: u32) -> Option<Self> {
        let (top, unit) = (largest(bits), lead.mv_per_count.unwrap_or(1.0));
        let ends = [extent.low, extent.high].map(|count| (count - lead.zero_count) * unit);
        let (low, high) = (ends[0].min(ends[1]), ends[0].max(ends[1]));
        let high = writable(high, f64::ceil)?;
        let low = writable(low - ((high - low) / top).max(1e-6), f64::floor)?;
        let per_unit = (2.0 * top + 1.0) / (high - low);
        let gain = unit * per_unit;
        let shift = -top - 1.0 - low * per_unit - lead.zero_count * gain;
        let quantiser = Quantiser { gain, shift, missing: (-top - 1.0) as i32, step: Some(gain.abs().recip()) };
        Some(Self { digital: [-top - 1.0, top], physical: [low, high], quantiser })
    }
}

/// A record's samples a lead, and its duration, whose ratio is the rate. Of those that are true to it, one that needs
/// no padding is best, and then the nearest to a second.
pub(super) fn record_shape(rate_hz: f64, len: u64, leads: usize) -> (usize, f64) {
    let most = ((rate_hz * RECORD_S.end()) as usize).clamp(1, MAX_RECORD_VALUES / leads);
    let fewest = ((rate_hz * RECORD_S.start()).ceil() as usize).clamp(1, most.div_ceil(2));
    let shape = |samples: usize| (samples, writable(samples as f64 / rate_hz, f64::round).unwrap_or(1.0));
    let cost = |&(samples, seconds): &(usize, f64)| {
        let error = (samples as f64 / seconds / rate_hz - 1.0).abs().max(RATE_TOLERANCE);
        (error.to_bits(), !len.is_multiple_of(samples as u64), seconds.ln().abs().to_bits())
    };
    (fewest..=most).map(shape).min_by_key(cost).unwrap_or_else(|| shape(most))
}
