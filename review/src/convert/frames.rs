//! Reads the chosen samples a block at a time: counts as they are, or scaled and filtered.

use std::ops::Range;

use isoline_dsp_core::filter::{FilterChoice, zero_phase, zero_phase_margin_s};
use isoline_recording::export::{Frames, Sink};
use isoline_recording::{Error, Recording};

use super::Selection;

const BLOCK_VALUES: usize = 1 << 15;
/// These two bound the memory that filtering takes.
const MAX_PIECE_VALUES: usize = 1 << 23;
const MAX_MARGIN: usize = 1 << 21;
/// A piece of this many margins spends most of its time on samples that are kept.
const PIECE_MARGINS: usize = 8;

pub(super) fn check_filter(filter: FilterChoice, rate_hz: f64) -> Result<(), Error> {
    let highest_hz = MAX_MARGIN as f64 / zero_phase_margin_s(filter);
    if rate_hz > highest_hz {
        return Err(Error::Invalid(format!("this filter works up to {highest_hz:.0} Hz; choose --filter monitor")));
    }
    Ok(())
}

pub(super) struct Reading<'a> {
    pub recording: &'a mut Recording,
    pub selection: Selection,
    pub progress: &'a mut dyn FnMut(f32) -> bool,
}

impl Frames for Reading<'_> {
    fn scan(&mut self, share: Range<f32>, sink: &mut Sink) -> Result<(), Error> {
        let Self { recording, selection, progress } = self;
        let total = (selection.span.end - selection.span.start) as f64 * selection.leads.len() as f64;
        let mut done = 0;
        let mut deliver = |block: &[f64]| {
            sink(block)?;
            done += block.len();
            let proceeds = progress(share.start + (share.end - share.start) * (done as f64 / total) as f32);
            if proceeds { Ok(()) } else { Err(Error::Cancelled) }
        };
        if selection.is_filtered() {
            filtered(recording, selection, &mut deliver)
        } else {
            counts(recording, selection, &mut deliver)
        }
    }

    fn proceed(&mut self, done: f32) -> bool {
        (self.progress)(done)
    }
}

/// Each piece's first sample and length.
fn pieces(span: &Range<u64>, len: usize) -> impl Iterator<Item = (u64, usize)> {
    span.clone().step_by(len).map(move |first| (first, (span.end - first).min(len as u64) as usize))
}

fn counts(recording: &mut Recording, selection: &Selection, sink: &mut Sink) -> Result<(), Error> {
    let width = recording.header().stream.leads.len();
    let is_all = selection.leads.iter().copied().eq(0..width);
    let (mut frames, mut chosen) = (Vec::new(), Vec::new());
    for (first, len) in pieces(&selection.span, BLOCK_VALUES / width) {
        frames.resize(len * width, 0.0);
        recording.read_frames(first, &mut frames)?;
        if !is_all {
            chosen.clear();
            chosen.extend(frames.chunks_exact(width).flat_map(|frame| selection.leads.iter().map(|&lead| frame[lead])));
        }
        sink(if is_all { &frames } else { &chosen })?;
    }
    Ok(())
}

/// The margins reach outside the span, so that it looks as it does within the whole recording.
fn filtered(recording: &mut Recording, selection: &Selection, sink: &mut Sink) -> Result<(), Error> {
    let (rate_hz, width) = (recording.rate_hz(), selection.leads.len());
    let margin = (zero_phase_margin_s(selection.filter) * rate_hz).ceil() as usize;
    let piece_len = (PIECE_MARGINS * margin).clamp(BLOCK_VALUES, MAX_MARGIN).min(MAX_PIECE_VALUES / width);
    let (mut row, mut piece, mut frames) = (Vec::new(), Vec::new(), Vec::new());
    for (first, len) in pieces(&selection.span, piece_len) {
        let before = first.min(margin as u64);
        piece.resize(len * width, 0.0);
        for (place, &lead) in selection.leads.iter().enumerate() {
            row.resize(before as usize + len + margin, 0.0);
            let read = recording.read_lead(lead, first - before, &mut row)?;
            zero_phase(selection.filter, rate_hz, &mut row[..read]);
            piece.chunks_exact_mut(width).zip(&row[before as usize..]).for_each(|(frame, &value)| frame[place] = value);
        }
        for block in piece.chunks(BLOCK_VALUES / width * width) {
            frames.clear();
            frames.extend(block.iter().map(|&value| f64::from(value)));
            sink(&frames)?;
        }
    }
    Ok(())
}
