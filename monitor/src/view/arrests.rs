//! Where the live stream had fibrillation or asystole. Grades call those noise, and their beats give no rate.

use std::ops::Range;

use isoline_dsp::alarms::Change;
use isoline_signal::Condition;

/// How long either has lasted when its alarm is raised.
const RAISED_AFTER_S: f64 = 6.8;
const UNENDED: u64 = u64::MAX;

/// Each from its onset to the end of its alarm.
#[derive(Clone, Default)]
pub(super) struct Arrests(Vec<(Condition, Range<u64>)>);

impl Arrests {
    /// Gives the onset of an arrest that this begins.
    pub fn follow(&mut self, Change { kind, holds, at }: Change, rate_hz: f64) -> Option<u64> {
        match (self.0.iter_mut().find(|it| it.0 == kind && it.1.end == UNENDED), holds) {
            (Some((_, samples)), false) => samples.end = at,
            (None, true) if matches!(kind, Condition::Vf | Condition::Asystole) => {
                let onset = at.saturating_sub((RAISED_AFTER_S * rate_hz).round() as u64);
                self.0.push((kind, onset..UNENDED));
                return Some(onset);
            }
            _ => {}
        }
        None
    }

    pub fn is_in_progress(&self) -> bool {
        self.0.iter().any(|(_, samples)| samples.end == UNENDED)
    }

    pub fn contain(&self, sample: u64) -> bool {
        self.0.iter().any(|(_, samples)| samples.contains(&sample))
    }

    pub fn forget_before(&mut self, sample: u64) {
        self.0.retain(|(_, samples)| samples.end > sample);
    }
}
