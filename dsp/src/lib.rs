//! ECG filters, detection, spectra and synthesis: numbers in, numbers out.
//!
//! This crate has no code of its own. It gives the public paths of `isoline-dsp-core`, which finds the evidence, and
//! those parts of `isoline-analysis` that programs reach through it.

pub use isoline_analysis::{alarms, hrv, rhythm};
pub use isoline_dsp_core::{classes, excerpt, filter, front_end, knob, limb, median, quality, spectrum, synth, waves};

/// The one analysis of live streams and files.
pub mod analyser {
    pub use isoline_analysis::{Analyser, DescribedBeat, GradedSecond, News};
    pub use isoline_dsp_core::observer::BEAT_REACH_S;
}

/// Streaming beat detection, and the heart rate.
pub mod beats {
    pub use isoline_analysis::HeartRate;
    pub use isoline_dsp_core::beats::*;
}
