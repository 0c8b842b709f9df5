//! What the station knows of one bed.

use std::path::PathBuf;
use std::sync::Arc;

use isoline_signal::{Condition, MAX_STREAM_LEADS, Priority};

use crate::payload::{AlarmRow, Alarms, LiveLead, MAX_SAMPLE, Samples, Vitals, is_rate};

const HISTORY_S: f64 = 30.0;
/// 30 s of 12 leads at 1.4 kHz. A faster stream has a shorter history.
const MAX_HISTORY_VALUES: usize = 1 << 19;
const MAX_ALARMS: usize = 32;
const MAX_LEAD_NAME_CHARS: usize = 32;
const MAX_BPM: f64 = 1000.0;

#[derive(Clone, Debug, Default)]
pub struct Bed {
    pub name: String,
    /// Nothing has come for 5 s. The alarms and samples are the last that were known.
    pub silent: bool,
    /// The bedside said that its source or its forwarding has ended.
    pub ended: bool,
    pub heart_rate_bpm: Option<f64>,
    /// Worst first.
    pub alarms: Vec<BedAlarm>,
    /// Empty until samples have come.
    pub leads: Arc<[BedLead]>,
    pub rate_hz: f64,
    /// Changes when the sample indices start to count anew.
    pub stream: u32,
    /// One past the index of the newest sample.
    pub end: u64,
    /// For each lead, up to 30 s that end at `end`: millivolts if it is calibrated, and NaN where missing.
    pub samples: Arc<Vec<Vec<f32>>>,
    /// Grows with every change.
    pub revision: u64,
    /// The station's copy of the bed's latest recording.
    pub file: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BedAlarm {
    pub kind: Condition,
    pub priority: Priority,
    pub acknowledged: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BedLead {
    pub name: String,
    pub calibrated: bool,
}

impl Bed {
    /// A silent bed may be in any state, so only a high alarm comes before it.
    pub(super) fn urgency(&self) -> impl Ord + use<> {
        let worst = self.alarms.first().map(|alarm| (alarm.priority, !alarm.acknowledged));
        (worst.filter(|(priority, _)| *priority == Priority::High), self.silent && !self.ended, worst, !self.ended)
    }

    pub(super) fn take_vitals(&mut self, vitals: &Vitals) {
        self.heart_rate_bpm = vitals.heart_rate_bpm.filter(|bpm| (0.0..MAX_BPM).contains(bpm));
        self.ended = vitals.ended;
    }

    /// `false` if one of them is of an unknown kind.
    pub(super) fn take_alarms(&mut self, Alarms { alarms, .. }: &Alarms) -> bool {
        let alarm = |row: &AlarmRow| {
            let kind = Condition::from_name(&row.kind)?;
            Some(BedAlarm { kind, priority: kind.priority(), acknowledged: row.acknowledged })
        };
        self.alarms = alarms.iter().filter_map(alarm).take(MAX_ALARMS).collect();
        self.alarms.sort_by_key(|alarm| (std::cmp::Reverse(alarm.priority), alarm.acknowledged));
        self.alarms.len() == alarms.len()
    }

    /// `false` if they make no sense.
    pub(super) fn take_samples(&mut self, head: &Samples, values: &[f64]) -> bool {
        let count = head.leads.len();
        let is_valid = (1..=MAX_STREAM_LEADS).contains(&count) && values.len().is_multiple_of(count);
        if !is_valid || !is_rate(head.rate_hz) || head.first > MAX_SAMPLE {
            return false;
        }
        if head.stream != self.stream || count != self.samples.len() || head.first < self.end {
            (self.stream, self.end, self.samples) = (head.stream, head.first, Arc::new(vec![Vec::new(); count]));
        }
        let lead = |lead: &LiveLead| BedLead {
            name: lead.name.chars().filter(|c| !c.is_control()).take(MAX_LEAD_NAME_CHARS).collect(),
            calibrated: lead.calibrated,
        };
        (self.leads, self.rate_hz) = (head.leads.iter().map(lead).collect(), head.rate_hz);
        let room = ((HISTORY_S * head.rate_hz) as usize).clamp(1, MAX_HISTORY_VALUES / count);
        let frames = values.len() / count;
        let new = frames.min(room);
        let missing = (head.first - self.end).min((room - new) as u64) as usize;
        for (lead, row) in Arc::make_mut(&mut self.samples).iter_mut().enumerate() {
            row.drain(..(row.len() + missing + new).saturating_sub(room));
            row.resize(row.len() + missing, f32::NAN);
            let scaled = values.chunks_exact(count).skip(frames - new).map(|frame| frame[lead] as f32);
            row.extend(scaled.map(|value| if value.is_finite() { value } else { f32::NAN }));
        }
        self.end = head.first + frames as u64;
        true
    }
}
