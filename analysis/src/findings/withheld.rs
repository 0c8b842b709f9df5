//! Why a figure is not given.

use std::fmt;

use crate::hrv::MOST_CORRECTED_PCT;
use crate::{Rhythm, State};

/// The reason that a figure is absent. It prints as a sentence.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Withheld {
    /// The figure has no meaning in what most of the stretch is.
    Meaningless(State),
    TooFewSinusIntervals,
    /// This percentage of the intervals had to be corrected.
    Corrected(f64),
    /// There are too few beats of one shape that are not ventricular.
    TooFewLikeBeats,
}

impl fmt::Display for Withheld {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Meaningless(State::Gap) => write!(out, "The samples are missing."),
            Self::Meaningless(State::LeadOff) => write!(out, "The leads are off."),
            Self::Meaningless(State::Noise) => write!(out, "The signal is too noisy."),
            Self::Meaningless(State::Readable(Rhythm::AvBlock | Rhythm::CompleteAvBlock)) => {
                write!(out, "It has no meaning in AV block.")
            }
            Self::Meaningless(state) => write!(out, "It has no meaning in {}.", state.title().to_lowercase()),
            Self::TooFewSinusIntervals => write!(out, "There are too few intervals of sinus rhythm."),
            Self::Corrected(pct) => {
                write!(
                    out,
                    "{pct:.0} % of the intervals are ectopic or artefacts, and the limit is {MOST_CORRECTED_PCT} %."
                )
            }
            Self::TooFewLikeBeats => {
                write!(out, "There are too few clean beats of one shape that are not ventricular.")
            }
        }
    }
}
