//! Joins the conditions that the analysis finds with those of link and disk, live and for files.

use std::ops::Range;

use isoline_dsp::alarms::{Board, Change};
use isoline_dsp::analyser::News;
use isoline_dsp::beats::HeartRate;
use isoline_signal::{Alarm, Condition};

/// The analysis takes the gap of a lost link for a lead that is off, and says so up to this long after it.
const GAP_ECHO_S: f64 = 6.0;

fn is_echo(change: &Change, link_lost: &Range<u64>, rate_hz: f64) -> bool {
    let echo = link_lost.start..link_lost.end + (GAP_ECHO_S * rate_hz) as u64;
    change.kind == Condition::LeadOff && echo.contains(&change.at)
}

#[derive(Default)]
pub(crate) struct Alarms {
    pub board: Board,
    /// The newest gap that a lost link left.
    pub link_gap: Option<Range<u64>>,
    /// A lead off that may be no more than that gap. It is raised if it outlasts the echo.
    doubted: Option<Change>,
    heart_rate: HeartRate,
}

impl Alarms {
    /// Gives those that are raised. The analysis has come to the sample `now`.
    pub fn follow(&mut self, news: &News, now: u64, rate_hz: f64) -> Vec<Alarm> {
        news.detected.iter().for_each(|beat| self.heart_rate.push(beat));
        let is_doubtful = |change: &Change| self.link_gap.as_ref().is_some_and(|gap| is_echo(change, gap, rate_hz));
        let mut raised = Vec::new();
        for &change in &news.alarms {
            if change.kind == Condition::LeadOff {
                self.doubted = Some(change).filter(|change| change.holds && is_doubtful(change));
            }
            if self.doubted != Some(change) {
                raised.extend(self.board.apply(change));
            }
        }
        let outlasting = self.doubted.take_if(|change| !is_doubtful(&Change { at: now, ..*change }));
        raised.extend(outlasting.and_then(|change| self.board.apply(Change { at: now, ..change })));
        if self.board.is_arrested() {
            self.heart_rate = HeartRate::new();
        }
        raised
    }

    pub fn heart_rate_bpm(&self, now: u64, rate_hz: f64) -> Option<f64> {
        self.heart_rate.bpm(now, rate_hz)
    }
}

/// Every alarm of a file, in order.
pub(crate) fn history(changes: &[Change], links_lost: &[Range<u64>], len: u64, rate_hz: f64) -> Vec<Alarm> {
    let alarm = |kind, raised_at, ended_at| Alarm { kind, raised_at, ended_at, acknowledged: false };
    let mut alarms: Vec<_> =
        links_lost.iter().map(|gap| alarm(Condition::LinkLost, gap.start, Some(gap.end))).collect();
    for (index, change) in changes.iter().enumerate().filter(|(_, change)| change.holds) {
        let ended_at = changes[index + 1..].iter().find(|later| later.kind == change.kind).map(|later| later.at);
        match links_lost.iter().rfind(|gap| is_echo(change, gap, rate_hz)) {
            None => alarms.push(alarm(change.kind, change.at, ended_at)),
            Some(gap) => {
                let at = gap.end + (GAP_ECHO_S * rate_hz) as u64;
                alarms.extend((ended_at.unwrap_or(len) > at).then(|| alarm(change.kind, at, ended_at)));
            }
        }
    }
    alarms.sort_by_key(|alarm| (alarm.raised_at, alarm.kind));
    alarms
}
