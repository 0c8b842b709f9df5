//! A continuous file can hold neither a gap nor part of a record, so a writer fills them in and annotates that.
//! Such an annotation is honoured only where the samples are the filler that Isoline's exporter writes.

use isoline_signal::{Event, Lead};

use super::records::Runs;
use crate::Error;
use crate::reader::{BLOCK_VALUES, Reader};

pub(crate) const GAP_TEXT: &str = "gap";
pub(crate) const END_TEXT: &str = "Recording ends";

/// Takes the filler out of `runs`, and its annotations out of `events`.
pub(super) fn remove(
    runs: &mut Runs,
    leads: &[Lead],
    record_samples: u64,
    events: &mut Vec<Event>,
) -> Result<(), Error> {
    let lowest: Vec<_> = leads.iter().map(|lead| lead.rails.map_or(f64::NAN, |(low, _)| low)).collect();
    let (mut gaps, mut len, mut checked) = (Vec::new(), runs.len, 0);
    events.sort_by_key(|event| event.start);
    for event in std::mem::take(events) {
        let (start, end) = (event.start, event.start.saturating_add(event.length));
        if event.text == GAP_TEXT && checked <= start && start < end && end <= len {
            checked = end;
            if repeats(runs, start..end, &lowest)? {
                gaps.push(start..end);
                continue;
            }
        } else if event.text == END_TEXT && checked.max(1) <= start && start < len && len - start < record_samples {
            checked = len;
            let mut last = vec![0.0; leads.len()];
            runs.read_frames(start - 1, &mut last)?;
            if repeats(runs, start..len, &last)? {
                len = start;
                continue;
            }
        }
        events.push(event);
    }
    runs.restrict(&gaps, len);
    Ok(())
}

fn repeats(runs: &mut Runs, span: std::ops::Range<u64>, frame: &[f64]) -> Result<bool, Error> {
    let (step, mut frames) = (BLOCK_VALUES / frame.len(), Vec::new());
    for first in span.clone().step_by(step) {
        frames.resize((span.end - first).min(step as u64) as usize * frame.len(), 0.0);
        runs.read_frames(first, &mut frames)?;
        if frames.chunks_exact(frame.len()).any(|found| found != frame) {
            return Ok(false);
        }
    }
    Ok(true)
}
