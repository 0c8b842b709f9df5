//! The heart rate as a monitor shows it: the mean of the last few seconds' intervals.

use std::collections::VecDeque;

use isoline_signal::Beat;

/// Short enough to show a step in the rate within 6 s.
const AVERAGED_S: f64 = 4.5;
/// An interval at 15 bpm, and the time to report its beat. After this there is no rate.
pub(crate) const TIMEOUT_S: f64 = 5.0;
/// Enough for the averaged time at 300 bpm.
const KEPT_BEATS: usize = 32;

/// The rate at the sample `now`. It is absent before the second beat, and once beats have stopped.
pub(crate) fn recent_bpm(mut newest_first: impl Iterator<Item = Beat>, now: u64, rate_hz: f64) -> Option<f64> {
    let mut beat = newest_first.next()?;
    let newest = beat.position;
    if now as f64 - newest > TIMEOUT_S * rate_hz {
        return None;
    }
    let mut count = 0.0;
    let mut total = 0.0;
    for before in newest_first {
        let longest_s = if count == 0.0 { TIMEOUT_S } else { AVERAGED_S };
        if newest - before.position > longest_s * rate_hz {
            break;
        }
        if !beat.after_gap {
            count += 1.0;
            total += beat.position - before.position;
        }
        beat = before;
    }
    (total > 0.0).then(|| 60.0 * rate_hz * count / total)
}

/// The same rate for a program that has only a detector. A [`Timeline`](crate::Timeline) also knows when it is false.
#[derive(Clone, Debug, Default)]
pub struct HeartRate {
    newest_first: VecDeque<Beat>,
}

impl HeartRate {
    pub fn new() -> Self {
        Self::default()
    }

    pub fn push(&mut self, beat: &Beat) {
        self.newest_first.truncate(KEPT_BEATS - 1);
        self.newest_first.push_front(*beat);
    }

    /// Absent before the second beat, and once beats have stopped.
    pub fn bpm(&self, now_sample: u64, rate_hz: f64) -> Option<f64> {
        recent_bpm(self.newest_first.iter().copied(), now_sample, rate_hz)
    }

    /// The newest interval, unless it spans a gap.
    pub fn rr_s(&self, rate_hz: f64) -> Option<f64> {
        let (beat, before) = (self.newest_first.front()?, self.newest_first.get(1)?);
        (!beat.after_gap).then(|| (beat.position - before.position) / rate_hz)
    }
}
