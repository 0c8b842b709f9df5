//! The messages that concern files: opening, reviewing, exporting and reporting.

use std::path::PathBuf;

use isoline_monitor::{RecordTo, Severity};
use isoline_recording::OpenOptions;

use super::App;
use crate::window::dialogs::{MarkDialog, OpenDialog, Product, SaveDialog, TimeDialog};
use crate::window::files;
use crate::window::keys::Screen;
use crate::window::live::Live;
use crate::window::message::Message;
use crate::window::review::{Opening, Review};
use crate::window::settings::SettingsFile;

impl App {
    pub fn review(
        path: PathBuf,
        options: OpenOptions,
        opening: Opening,
        paper: bool,
        settings_file: SettingsFile,
    ) -> Self {
        let mut app = Self::new(Screen::Review, settings_file);
        app.settings.paper |= paper;
        files::review(&mut app.jobs, path, options, opening);
        app
    }

    /// Says whether the picture changed.
    pub(super) fn tick_review(&mut self) -> bool {
        let Some(review) = self.review.as_mut().filter(|_| self.screen == Screen::Review) else { return false };
        let mut failures = Vec::new();
        let changed = review.tick(&mut failures) || !failures.is_empty();
        failures.into_iter().for_each(|failure| self.notify(Severity::Error, failure.to_string()));
        changed
    }

    /// Gives back a message that is not its own.
    pub(super) fn apply_to_files(&mut self, message: Message) -> Option<Message> {
        let shown = self.review.as_mut().filter(|_| self.screen == Screen::Review);
        match (message, shown) {
            (Message::ChooseFile, review) => {
                let folder = review.and_then(|review| review.path.parent().map(Into::into));
                self.dialog = Some(OpenDialog::new(&folder.unwrap_or(self.settings.recording_folder())).into());
            }
            (Message::Open(path, options), _) => self.open(path, options, Opening::default()),
            (Message::Opened(review), _) => {
                self.savers.extend(self.review.replace(review).map(|before| before.close()));
                self.screen = Screen::Review;
            }
            (Message::ReviewLive, _) => self.review_live(),
            (Message::Review(message), Some(review)) => review.apply(message, &mut self.settings),
            (Message::BeginMark, Some(review)) => self.dialog = Some(MarkDialog::note(review.note_place()).into()),
            (Message::ChooseTime, Some(review)) => {
                self.dialog = Some(TimeDialog { text: String::new(), duration_s: review.duration_s() }.into());
            }
            (Message::ChooseReport, Some(review)) if !review.document().is_analysed() => {
                self.notify(Severity::Info, "The report needs the analysis, which is still running.");
            }
            (Message::ChooseReport, Some(review)) => {
                self.dialog =
                    Some(SaveDialog::new(Product::Report { letter: false }, &review.path.with_extension("pdf")).into());
            }
            (Message::ChoosePicture, Some(review)) => {
                self.dialog = Some(SaveDialog::new(Product::Picture, &review.path.with_extension("png")).into());
            }
            (Message::ChooseExport, Some(review)) => {
                let (span_s, filter) = (review.selection_s(), review.filter());
                let offer = move |opened| files::offer_export(opened, span_s, filter);
                files::open(&mut self.jobs, review.path.clone(), review.options.clone(), offer);
            }
            (Message::ChooseExport, None) => match self.live.as_ref().and_then(Live::file) {
                Some((path, options)) => {
                    files::open(&mut self.jobs, path, options, |opened| {
                        files::offer_export(opened, None, Default::default())
                    });
                }
                None => self.notify(Severity::Info, "There is nothing to export yet. Record, or open a file."),
            },
            (Message::Export(order), _) => files::export(&mut self.jobs, order.0, order.1),
            (other, _) => return Some(other),
        }
        None
    }

    fn open(&mut self, path: PathBuf, options: OpenOptions, opening: Opening) {
        self.dialog = None;
        // A second review of it would not see the edits that are still to be saved.
        let is_unsaved = |review: &Review| review.path == path && !review.document().is_saved();
        if self.review.as_deref().is_some_and(is_unsaved) {
            self.screen = Screen::Review;
        } else {
            files::review(&mut self.jobs, path, options, opening);
        }
    }

    /// The file that is being written or replayed, or else the minutes that the monitor holds.
    fn review_live(&mut self) {
        let Some(live) = &self.live else { return };
        if let Some((path, options, at_s)) = live.file_in_use() {
            return self.open(path, options, Opening { at_s, ..Opening::default() });
        }
        let Some((header, frames)) = live.history() else {
            return self.notify(Severity::Info, "There is no signal to review. Choose a device, or open a file.");
        };
        match self.scratch.take().map_or_else(tempfile::tempdir, Ok) {
            Ok(folder) => {
                let name = format!("unrecorded-{}.h5", jiff::ZonedDateTime::now().strftime("%H%M%S"));
                files::review_unrecorded(&mut self.jobs, self.scratch.insert(folder).path().join(name), header, frames);
            }
            Err(error) => self
                .notify(Severity::Error, format!("There is no temporary folder ({error}). Record, and then review.")),
        }
    }

    pub(super) fn write_report(&mut self, to: RecordTo, letter: bool) {
        if let Some(review) = &self.review {
            files::report(&mut self.jobs, review, to, letter);
        }
    }
}
