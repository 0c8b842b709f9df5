//! Alarms. An alarm is an episode that passed a limit, with the time at which that was known.

mod board;
mod debounce;

use std::ops::{Range, RangeInclusive};

use isoline_signal::{Alarm, Condition};

pub use self::board::Board;
pub(crate) use self::debounce::Debouncers;

/// A heart rate beyond these raises an alarm.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    pub low_bpm: u16,
    pub high_bpm: u16,
}

impl Default for Limits {
    fn default() -> Self {
        Self { low_bpm: 50, high_bpm: 120 }
    }
}

impl Limits {
    pub const RANGE_BPM: RangeInclusive<u16> = 15..=300;

    pub fn is_valid(self) -> bool {
        self.low_bpm < self.high_bpm && [self.low_bpm, self.high_bpm].iter().all(|bpm| Self::RANGE_BPM.contains(bpm))
    }
}

/// A condition began or ended. `at` is the sample at which a live stream tells so.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Change {
    pub kind: Condition,
    pub holds: bool,
    pub at: u64,
}

/// Every alarm that the changes and the lost links make, in order.
pub(crate) fn history(changes: &[Change], links_lost: &[Range<u64>]) -> Vec<Alarm> {
    let alarm = |kind, raised_at, ended_at| Alarm { kind, raised_at, ended_at, acknowledged: false };
    let mut alarms: Vec<_> =
        links_lost.iter().map(|gap| alarm(Condition::LinkLost, gap.start, Some(gap.end))).collect();
    for (index, change) in changes.iter().enumerate().filter(|(_, change)| change.holds) {
        let ended_at = changes[index + 1..].iter().find(|later| later.kind == change.kind).map(|later| later.at);
        alarms.push(alarm(change.kind, change.at, ended_at));
    }
    alarms.sort_by_key(|alarm| (alarm.raised_at, alarm.kind));
    alarms
}
