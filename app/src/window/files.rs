//! The jobs that open and export files.

use std::ops::Range;
use std::path::{Path, PathBuf};

use isoline_dsp::filter::FilterChoice;
use isoline_monitor::{Export, Severity};
use isoline_recording::{Error, OpenOptions, Recording};

use super::dialogs::{ExportDialog, QuestionDialog};
use super::format;
use super::jobs::Jobs;
use super::message::Message;

/// A recording, with what it takes to open it again.
pub struct Opened {
    pub path: PathBuf,
    pub options: OpenOptions,
    pub recording: Recording,
}

pub fn name(path: &Path) -> String {
    format::elide(&path.file_name().unwrap_or_default().to_string_lossy(), 28)
}

fn warn(warnings: &[String]) -> impl Iterator<Item = Message> {
    warnings.iter().map(|warning| Message::Notify(Severity::Warning, warning.clone()))
}

/// `then` makes a message of the recording, on the job's thread.
pub fn open(jobs: &mut Jobs, path: PathBuf, options: OpenOptions, then: impl FnOnce(Opened) -> Message + Send + 'static) {
    jobs.start(format!("Opening {}", name(&path)), move |progress| {
        match isoline_recording::open_with_progress(&path, &options, progress) {
            Ok(recording) => {
                let warnings: Vec<_> = warn(recording.warnings()).collect();
                [then(Opened { path, options, recording })].into_iter().chain(warnings).collect()
            }
            Err(Error::Ambiguous { path, question, needs, preview }) => {
                let dialog = QuestionDialog { path, options, question, needs, preview, typed: String::new() };
                vec![Message::ShowDialog(dialog.into())]
            }
            Err(error) => vec![Message::Notify(Severity::Error, error.to_string())],
        }
    });
}

pub fn offer_export(opened: Opened, span_s: Option<Range<f64>>, filter: FilterChoice) -> Message {
    Message::ShowDialog(ExportDialog::new(&opened.path, opened.recording, span_s, filter).into())
}

pub fn export(jobs: &mut Jobs, mut recording: Recording, export: Export) {
    jobs.start(format!("Writing {}", name(&export.path)), move |progress| {
        match isoline_monitor::convert(&mut recording, &export, progress) {
            Ok(warnings) => {
                warn(&warnings).chain([Message::Notify(Severity::Info, format!("Exported {}", export.path.display()))]).collect()
            }
            Err(error) => vec![Message::Notify(Severity::Error, error.to_string())],
        }
    });
}
