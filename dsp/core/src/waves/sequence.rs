//! Checks each beat's marks against those of the beats before it.

use std::collections::VecDeque;

use isoline_signal::Waves;

use super::Pace;
use crate::excerpt::Timing;

const REMEMBERED: usize = 8;
/// Successive intervals that differ by more than this share are uneven.
const UNEVEN: f64 = 0.06;
/// A true P wave keeps its distance from the R peak within this.
const SAME_PLACE_S: f64 = 0.016;

#[derive(Default)]
pub(crate) struct Sequence {
    /// Of the last beat's last wave.
    end: Option<f64>,
    /// For each recent beat: whether it was uneven, and the samples from its P peak to its R peak.
    recent: VecDeque<(bool, Option<f64>)>,
}

impl Sequence {
    /// Withholds what begins before the last beat has ended, and P waves that wander in an uneven rhythm, as the waves
    /// of fibrillation do.
    pub fn check(&mut self, mut waves: Waves, beat: Timing, rate_hz: f64) -> Waves {
        let lead_time = waves.p_peak.map(|peak| beat.position - peak);
        let is_alike =
            |other: Option<f64>| other.zip(lead_time).is_some_and(|(a, b)| (a - b).abs() <= SAME_PLACE_S * rate_hz);
        let alike = self.recent.iter().filter(|(_, other)| is_alike(*other)).count();
        let seen = self.recent.iter().filter(|(_, other)| other.is_some()).count();
        // One likeness among several may be chance.
        let is_steady = alike >= self.recent.len().clamp(1, 2) && 2 * alike >= seen && 3 * alike >= self.recent.len();
        self.recent.push_back((Pace::of(beat).unevenness > UNEVEN, lead_time));
        let wanders = !is_steady && 2 * self.recent.iter().filter(|(uneven, _)| *uneven).count() >= self.recent.len();
        if self.recent.len() > REMEMBERED {
            self.recent.pop_front();
        }

        let end = self.end.unwrap_or(f64::NEG_INFINITY);
        if waves.qrs_on.is_some_and(|onset| onset <= end) {
            waves = Waves::default();
        } else if wanders || waves.p_peak.is_some_and(|peak| peak <= end) {
            (waves.p_on, waves.p_peak, waves.p_off) = (None, None, None);
        }
        self.end = waves.t_off.or(waves.qrs_off).or(self.end);
        Waves { p_on: waves.p_on.map(|onset| onset.max(end)), ..waves }
    }
}
