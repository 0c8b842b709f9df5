//! The beats that an export carries.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use isoline_recording::{Edits, Recording};
use isoline_signal::Beat;

use crate::{Error, detect_beats};

/// Detection goes on this far past a span, so that its last beats are judged as in the whole recording.
const LOOK_AHEAD_S: f64 = 30.0;

/// The file's own beats, or else those found in `lead` or the best leads, as the user has edited them.
pub(super) fn reviewed(
    recording: &mut Recording,
    span: &Range<u64>,
    lead: Option<usize>,
    progress: &mut dyn FnMut(f32) -> bool,
) -> Result<Vec<Beat>, Error> {
    let mut beats = recording.beats()?;
    let are_stored = !beats.is_empty();
    if !are_stored {
        let (seconds, mut proceeds) = (span.end as f64 / recording.rate_hz() + LOOK_AHEAD_S, true);
        detect_beats(recording, lead, Some(seconds), &mut |found| {
            beats.extend(found);
            proceeds = progress(beats.last().map_or(0.0, |beat| (beat.position / span.end as f64).min(1.0) as f32));
            proceeds
        })?;
        if !proceeds {
            return Err(isoline_recording::Error::Cancelled.into());
        }
    }
    let edits = recording.edits()?;
    // Only the detector is sure to have seen the gaps.
    let gaps = if are_stored || !edits.added.is_empty() { recording.gaps()? } else { Vec::new() };
    Ok(within(edited(beats, &edits, &gaps), span, recording.len()))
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

fn edited(mut beats: Vec<Beat>, edits: &Edits, gaps: &[Range<u64>]) -> Vec<Beat> {
    let removed: HashSet<_> = edits.removed.iter().copied().collect();
    let classes: HashMap<_, _> = edits.relabelled.iter().map(|label| (label.sample, label.class)).collect();
    // Where the chain of intervals breaks. It does so also if the beat that said so is removed.
    let mut breaks: Vec<_> = gaps.iter().chain(&edits.noise).map(|stretch| stretch.start as f64).collect();
    let mut last = 0.0;
    for beat in &mut beats {
        let next_gap = gaps.get(gaps.partition_point(|gap| (gap.start as f64) < last));
        if beat.after_gap && last > 0.0 && next_gap.is_none_or(|gap| gap.start as f64 > beat.position) {
            breaks.push(beat.position);
        }
        last = beat.position;
        beat.class = classes.get(&beat.sample()).copied().unwrap_or(beat.class);
    }
    breaks.sort_by(f64::total_cmp);

    beats.retain(|beat| !removed.contains(&beat.sample()));
    beats.extend(edits.added.iter().map(|added| Beat {
        position: added.position,
        class: added.class,
        after_gap: false,
    }));
    beats.retain(|beat| !edits.noise.iter().any(|noise| noise.contains(&beat.sample())));
    beats.sort_by(|a, b| a.position.total_cmp(&b.position));
    let mut passed = 0;
    for beat in &mut beats {
        let before = breaks.partition_point(|&at| at <= beat.position);
        beat.after_gap = std::mem::replace(&mut passed, before) < before;
    }
    beats
}
