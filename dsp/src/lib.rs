//! ECG filters, detection, spectra and synthesis: numbers in, numbers out.
//!
//! Samples are `f32`, in millivolts or unscaled counts, and NaN is a missing one. Everything streams, and the size of
//! the blocks never changes a result.

pub mod alarms;
pub mod analyser;
pub mod beats;
pub mod classes;
pub mod excerpt;
pub mod filter;
pub mod front_end;
pub mod hrv;
pub mod knob;
mod lanes;
pub mod limb;
pub mod median;
mod network;
pub mod quality;
pub mod rhythm;
mod rr;
pub mod spectrum;
pub mod synth;
pub mod waves;
