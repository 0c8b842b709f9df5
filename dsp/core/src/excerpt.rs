//! What the stages of analysis look at: a stretch of some leads, and a beat with its neighbours.

use isoline_signal::Beat;

use crate::observer::LONGEST_RR_S;

/// What is known of a lead besides its samples.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct LeadFacts {
    pub name: String,
    /// Its samples are millivolts.
    pub calibrated: bool,
    /// The values at which the converter clips, lower first.
    pub rails: Option<[f32; 2]>,
}

/// Equally many unfiltered samples of each lead. Those that are missing, or outside the stream, are NaN.
#[derive(Clone, Debug)]
pub struct Excerpt<'a> {
    pub rate_hz: f64,
    /// The stream's index of the first sample.
    pub first: i64,
    pub leads: Vec<&'a [f32]>,
}

/// Positions are in the stream's samples. An interval is absent across a gap, and when it is very long.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Timing {
    pub position: f64,
    pub rr_before_s: Option<f64>,
    pub rr_after_s: Option<f64>,
}

impl Timing {
    /// The timing of the beat with this index among the ordered `beats`.
    pub fn of(beats: &[Beat], index: usize, rate_hz: f64) -> Self {
        let interval_s = |to: usize| {
            let beat = beats.get(to).filter(|beat| !beat.after_gap)?;
            Some((beat.position - beats[to.checked_sub(1)?].position) / rate_hz).filter(|rr_s| *rr_s <= LONGEST_RR_S)
        };
        Self { position: beats[index].position, rr_before_s: interval_s(index), rr_after_s: interval_s(index + 1) }
    }
}
