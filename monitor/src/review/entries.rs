//! The list to click through: episodes, gaps, marks and notes.

use std::ops::Range;

use isoline_recording::Note;
use isoline_signal::{Condition, Event, EventKind};

use crate::Findings;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EntryKind {
    Rhythm,
    /// Noise, a gap, a lead off.
    Technical,
    /// A mark or an annotation in the file.
    Remark,
    /// The user's, which can be deleted.
    Note,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Entry {
    pub kind: EntryKind,
    pub samples: Range<u64>,
    pub title: String,
}

pub fn list_entries(findings: &Findings, events: &[Event], notes: &[Note]) -> Vec<Entry> {
    let entry = |kind, samples: Range<u64>, title: &str| Entry { kind, samples, title: title.into() };
    let mut entries = Vec::new();
    for episode in &findings.episodes {
        let is_technical = matches!(episode.kind, Condition::Noise | Condition::LeadOff | Condition::LinkLost);
        let kind = if is_technical { EntryKind::Technical } else { EntryKind::Rhythm };
        entries.push(entry(kind, episode.samples.clone(), episode.kind.title()));
    }
    entries.extend(findings.gaps.iter().map(|gap| entry(EntryKind::Technical, gap.clone(), "Gap")));
    for event in events.iter().filter(|event| matches!(event.kind, EventKind::Mark | EventKind::Note)) {
        let title = if event.text.is_empty() { "Mark" } else { &event.text };
        entries.push(entry(EntryKind::Remark, event.start..event.start + event.length, title));
    }
    entries.extend(notes.iter().map(|note| entry(EntryKind::Note, note.sample..note.sample, &note.text)));
    entries.sort_by_key(|entry| entry.samples.start);
    entries
}
