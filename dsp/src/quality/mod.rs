//! How good one second of one lead is.

use isoline_signal::Quality;

use crate::excerpt::LeadFacts;

/// How much is seen to either side of the second.
pub const CONTEXT_S: f64 = 2.0;

/// `samples` has the second in its middle, and NaN where missing. `beats` are indices into it, found in all leads.
pub fn grade(_samples: &[f32], _rate_hz: f64, _lead: &LeadFacts, _beats: &[f64]) -> Quality {
    Quality::Good
}
