//! What the stages of analysis look at: a stretch of some leads, and a beat with its neighbours.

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
