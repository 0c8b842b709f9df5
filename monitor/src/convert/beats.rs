//! The beats that an export carries.

use std::ops::Range;

use isoline_recording::Recording;
use isoline_signal::Beat;

use crate::{Error, Findings, Scope, analyze};

/// Analysis goes on this far past a span, so that its last beats are judged as in the whole recording.
const LOOK_AHEAD_S: f64 = 30.0;

/// The file's own beats, or else those found in `lead` or the best leads, as the user has edited them.
pub(super) fn reviewed(
    recording: &mut Recording,
    span: &Range<u64>,
    lead: Option<usize>,
    progress: &mut dyn FnMut(f32) -> bool,
) -> Result<Vec<Beat>, Error> {
    let (stored, edits) = (recording.beats()?, recording.edits()?);
    let findings = if stored.is_empty() {
        let seconds = Some(span.end as f64 / recording.rate_hz() + LOOK_AHEAD_S);
        analyze(recording, Scope { lead, seconds }, progress)?
    } else {
        let mut findings = Findings::new(recording.rate_hz(), recording.len());
        findings.gaps = recording.gaps()?;
        findings.set_beats(stored);
        findings
    };
    let mut beats = findings.edited(&edits).beats;
    beats.retain(|beat| !edits.noise.iter().any(|noise| noise.contains(&beat.sample())));

    // Another program's beats do not tell of the gaps between them.
    let mut breaks: Vec<_> = findings.gaps.iter().chain(&edits.noise).map(|stretch| stretch.start).collect();
    breaks.sort_unstable();
    let mut passed = 0;
    for beat in &mut beats {
        let before = breaks.partition_point(|&start| start < beat.sample());
        beat.after_gap |= std::mem::replace(&mut passed, before) < before;
    }
    Ok(within(beats, span, recording.len()))
}

/// Those in `span`, counted from its start. RR intervals alone end on a beat, so the recording's end is included.
pub(super) fn within(mut beats: Vec<Beat>, span: &Range<u64>, len: u64) -> Vec<Beat> {
    beats.retain(|beat| beat.position >= span.start as f64 && (span.end == len || beat.sample() < span.end));
    beats.iter_mut().for_each(|beat| beat.position -= span.start as f64);
    if let Some(first) = beats.first_mut() {
        first.after_gap = true;
    }
    beats
}
