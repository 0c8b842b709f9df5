//! The onset, peak and end of P, QRS and T.

use isoline_signal::Waves;

use crate::excerpt::{Excerpt, Timing};

/// `around` reaches [`BEAT_REACH_S`](crate::analyser::BEAT_REACH_S) to either side of the beat.
pub fn delineate(_around: &Excerpt, _beat: Timing) -> Waves {
    Waves::default()
}
