//! Which alarm conditions hold, decided once a second, and the alarms that follow from them.
//!
//! `arrest` finds fibrillation and asystole in the waveform, and they overrule what the beats and the grades say.

mod arrest;
mod board;
pub(crate) mod fibrillation;
mod recent;

use std::ops::RangeInclusive;

use isoline_signal::{Beat, Condition, Episode, Quality};

use crate::analyser::{DescribedBeat, GradedSecond, News};
use crate::beats::HeartRate;
use crate::excerpt::LeadFacts;
use arrest::Arrest;
pub(crate) use arrest::Glimpse;
pub use board::Board;
use recent::Recent;

/// Each condition, with the seconds for which it must be seen to start, and not be seen to end.
const DELAYS: [(Condition, u32, u32); 9] = [
    (Condition::Asystole, 4, 2),
    (Condition::Vf, 1, 1),
    (Condition::Vt, 1, 3),
    (Condition::Tachycardia, 4, 5),
    (Condition::Bradycardia, 4, 5),
    (Condition::Pause, 1, 2),
    (Condition::Af, 1, 20),
    (Condition::Noise, 5, 5),
    (Condition::LeadOff, 2, 2),
];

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

#[derive(Clone, Copy, Default)]
struct State {
    holds: bool,
    /// The seconds in a row that have said otherwise, and the sample at which they began.
    contrary: u32,
    contrary_from: u64,
    since: u64,
}

pub(crate) struct Watch {
    pub limits: Limits,
    rate_hz: f64,
    arrest: Arrest,
    recent: Recent,
    heart_rate: HeartRate,
    /// A lead that was never connected is not missed.
    was_attached: Vec<bool>,
    states: [State; DELAYS.len()],
}

impl Watch {
    pub fn new(rate_hz: f64, facts: &[LeadFacts], main: &[usize]) -> Self {
        Self {
            limits: Limits::default(),
            rate_hz,
            arrest: Arrest::new(facts, main),
            recent: Recent::new(rate_hz),
            heart_rate: HeartRate::new(),
            was_attached: vec![false; facts.len()],
            states: Default::default(),
        }
    }

    pub fn add_described(&mut self, beat: &DescribedBeat) {
        self.recent.add(beat);
    }

    fn holds(&self, kind: Condition) -> bool {
        DELAYS.iter().zip(&self.states).any(|(delays, state)| delays.0 == kind && state.holds)
    }

    /// `beats` are the second's own, and `glimpses` one for each lead. Beats before `described_to` have been added.
    pub fn judge(
        &mut self,
        second: &GradedSecond,
        glimpses: &[Option<Glimpse>],
        beats: &[Beat],
        described_to: f64,
        at: u64,
        news: &mut News,
    ) {
        let signs = self.arrest.judge(second, glimpses, !beats.is_empty());
        let is_vf = signs.ventricular == Some(Condition::Vf);
        let is_readable = second.overall == Quality::Good && !is_vf;
        let rhythm = self.recent.judge(&second.samples, is_readable, described_to);
        let is_vt = !is_vf && (rhythm.vt || signs.ventricular.is_some());
        let is_stopped = self.holds(Condition::Asystole);
        let is_overruled = is_vf || is_vt || is_stopped;

        beats.iter().for_each(|beat| self.heart_rate.push(beat));
        if is_vf || is_stopped || second.overall == Quality::Off {
            self.heart_rate = HeartRate::new();
        }
        let bpm = self.heart_rate.bpm(second.samples.end, self.rate_hz).filter(|_| is_readable && !is_overruled);
        let is_off = |lead: usize| second.leads[lead] == Quality::Off && !self.arrest.is_at_rest(lead, glimpses[lead]);
        let misses_a_lead = (0..second.leads.len()).any(|lead| self.was_attached[lead] && is_off(lead));
        self.was_attached.iter_mut().zip(&second.leads).for_each(|(was, now)| *was |= *now == Quality::Good);

        for (&(kind, to_start, to_end), state) in DELAYS.iter().zip(&mut self.states) {
            let is_seen = match kind {
                Condition::Asystole => signs.is_still,
                Condition::Vf => is_vf,
                Condition::Vt => is_vt,
                Condition::Tachycardia => bpm.is_some_and(|bpm| bpm.round() > self.limits.high_bpm.into()),
                Condition::Bradycardia => bpm.is_some_and(|bpm| bpm.round() < self.limits.low_bpm.into()),
                Condition::Pause => rhythm.pause && !is_overruled,
                Condition::Af => rhythm.af && !is_overruled,
                Condition::Noise => {
                    matches!(second.overall, Quality::Noisy | Quality::Clipped) && !is_overruled && !signs.is_still
                }
                _ => misses_a_lead || signs.is_detached,
            };
            if state.contrary == 0 {
                state.contrary_from = second.samples.start;
            }
            state.contrary = if is_seen == state.holds { 0 } else { state.contrary + 1 };
            if state.contrary >= if state.holds { to_end } else { to_start } {
                news.arrests.extend(state.arrest(kind, state.contrary_from, self.rate_hz));
                *state = State { holds: is_seen, since: state.contrary_from, ..State::default() };
                news.alarms.push(Change { kind, holds: is_seen, at });
            }
        }
        if is_stopped {
            self.recent.forget_beats_before(second.samples.start);
        }
    }

    /// Reports the arrests that last to the `end` of the stream.
    pub fn finish(&self, end: u64, news: &mut News) {
        let states = DELAYS.iter().zip(&self.states);
        news.arrests.extend(states.filter_map(|(delays, state)| state.arrest(delays.0, end, self.rate_hz)));
    }
}

impl State {
    fn arrest(&self, kind: Condition, end: u64, rate_hz: f64) -> Option<Episode> {
        let samples = match kind {
            Condition::Asystole if self.holds => self.since..end,
            Condition::Vf if self.holds => self.since.saturating_sub((arrest::ONSET_LAG_S * rate_hz) as u64)..end,
            _ => return None,
        };
        Some(Episode { kind, samples })
    }
}
