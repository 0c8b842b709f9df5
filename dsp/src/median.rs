//! The median of some like beats, and what is measured on it.

use isoline_signal::Waves;

use crate::excerpt::{Excerpt, LeadFacts, Timing};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Measurements {
    pub rr_ms: Option<f64>,
    pub p_ms: Option<f64>,
    pub pr_ms: Option<f64>,
    pub qrs_ms: Option<f64>,
    pub qt_ms: Option<f64>,
    pub qtc_bazett_ms: Option<f64>,
    pub qtc_fridericia_ms: Option<f64>,
    /// Of the QRS, in the frontal plane.
    pub axis_deg: Option<f64>,
    pub vector_mv: Option<f64>,
    /// One for each lead.
    pub leads: Vec<Amplitudes>,
}

/// From the level before the QRS. All are absent for an uncalibrated lead.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Amplitudes {
    pub p_mv: Option<f32>,
    pub q_mv: Option<f32>,
    pub r_mv: Option<f32>,
    pub s_mv: Option<f32>,
    pub st_mv: Option<f32>,
    pub t_mv: Option<f32>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct MedianBeat {
    /// Its own, which need not be the stream's.
    pub rate_hz: f64,
    /// With the level before the QRS at zero.
    pub leads: Vec<Vec<f32>>,
    /// The R peak and the marks, as indices into `leads`.
    pub peak: f64,
    pub waves: Waves,
    /// The heart vector in the frontal plane, to the left and down, for each sample. Empty without two limb leads.
    pub frontal_loop: Vec<[f32; 2]>,
    pub measurements: Measurements,
}

impl MedianBeat {
    /// Each excerpt reaches [`BEAT_REACH_S`](crate::analyser::BEAT_REACH_S) to either side of its beat. A lead that is
    /// not to be used for a beat is empty there.
    pub fn of(_beats: &[(Excerpt, Timing)], _leads: &[LeadFacts]) -> Option<Self> {
        None
    }
}
