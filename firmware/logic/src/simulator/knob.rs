//! From the potentiometer's noisy readings to a steady heart rate.

use super::MAX_CODE;

const MIN_BPM: i32 = 30;
const MAX_BPM: i32 = 240;
/// Neither the wiper nor the converter quite reaches the rails, so this many codes at each end count as the end.
const END_CODES: i32 = 64;
const SMOOTHING_MS: i32 = 64;
/// The position is in this many parts of a beat a minute.
const PARTS: i32 = 16;
/// More than half a step, so that the rate does not flicker between two.
const HYSTERESIS: i32 = PARTS * 3 / 4;

#[derive(Default)]
pub(super) struct Knob {
    /// The mean reading, times `SMOOTHING_MS`.
    sum: Option<i32>,
    bpm: i32,
}

impl Knob {
    pub fn read(&mut self, code: u16) -> u32 {
        let code = i32::from(code.min(MAX_CODE));
        let sum = self.sum.map_or(code * SMOOTHING_MS, |sum| sum + code - sum / SMOOTHING_MS);
        self.sum = Some(sum);
        let travel = i32::from(MAX_CODE) - 2 * END_CODES;
        let turned = (sum / SMOOTHING_MS - END_CODES).clamp(0, travel);
        let position = MIN_BPM * PARTS + turned * (MAX_BPM - MIN_BPM) * PARTS / travel;
        if (position - self.bpm * PARTS).abs() > HYSTERESIS {
            self.bpm = (position + PARTS / 2) / PARTS;
        }
        self.bpm as u32
    }
}
