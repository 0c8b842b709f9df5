//! A recording and its analysis as a vector PDF, with strips at a true 25 mm/s and 10 mm/mV.

mod document;
mod exercise;
mod fonts;
mod pages;
mod parts;
mod strips;

use isoline_analysis::Findings;
use isoline_analysis::exercise::{ExerciseTest, Inputs};
use isoline_dsp::filter::FilterChoice;
use isoline_recording::{Error, Note, Recording};
use isoline_review::{Entry, EntryKind};

use document::Document;

const A4_MM: [f32; 2] = [297.0, 210.0];
const LETTER_MM: [f32; 2] = [279.4, 215.9];

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub title: String,
    /// In place of A4.
    pub letter: bool,
    pub filter: FilterChoice,
    /// Where the first strips begin.
    pub at_s: Option<f64>,
}

struct Report<'a> {
    document: Document,
    recording: &'a mut Recording,
    findings: &'a Findings,
    options: &'a Options,
}

/// The bytes of the PDF.
pub fn make(
    recording: &mut Recording,
    findings: &Findings,
    entries: &[Entry],
    options: &Options,
) -> Result<Vec<u8>, Error> {
    let document = Document::new(if options.letter { LETTER_MM } else { A4_MM });
    let summary = findings.summary(0..findings.len);
    // The entries have the notes that are not saved yet.
    let written = entries.iter().filter(|entry| matches!(entry.kind, EntryKind::Remark | EntryKind::Note));
    let notes: Vec<_> = written.map(|entry| Note { sample: entry.samples.start, text: entry.title.clone() }).collect();
    let test = ExerciseTest::of(findings, &Inputs::new(&[], &notes, recording.power_w()));
    let mut report = Report { document, recording, findings, options };
    if !test.estimates.is_empty() || !test.power_w.is_empty() || !test.lactate.is_empty() {
        report.exercise_page(&test);
    }
    if report.recording.has_waveform() {
        report.ecg_pages(&summary)?;
    }
    report.trend_page(&summary);
    report.event_pages(entries)?;
    Ok(report.document.finish(&options.title))
}
