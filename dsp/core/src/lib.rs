//! The evidence in an ECG: beats, shapes, grades and scores. It also has the filters, the spectra and the simulator.
//!
//! Samples are `f32`, in millivolts or unscaled counts, and NaN is a missing one. Everything streams, and the size of
//! the blocks never changes a result. What follows from the evidence is concluded in `isoline-analysis`.

pub mod af;
pub mod atria;
pub mod beats;
pub mod classes;
pub mod excerpt;
mod features;
pub mod fibrillation;
pub mod filter;
pub mod front_end;
pub mod knob;
pub mod limb;
pub mod median;
mod network;
pub mod observer;
pub mod quality;
mod simd;
pub mod spectrum;
pub mod synth;
pub mod waves;
