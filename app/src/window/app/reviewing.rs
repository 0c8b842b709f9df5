//! The messages that concern files: opening, reviewing, exporting and reporting.

use std::path::PathBuf;

use isoline_monitor::{RecordTo, Severity};
use isoline_recording::OpenOptions;

use super::App;
use crate::window::dialogs::{MarkDialog, OpenDialog, Product, SaveDialog, TimeDialog};
use crate::window::files::{self, Opened};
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
        let recordings = || self.settings.recording_folder();
        // What is made from a review goes beside its file, unless that folder is deleted at exit.
        let lasting = |review: &Review| match review.path.file_name().filter(|_| review.is_temporary) {
            Some(name) => {
                // A failure is told when the file is written.
                std::fs::create_dir_all(recordings()).ok();
                recordings().join(name)
            }
            None => review.path.clone(),
        };
        match (message, shown) {
            (Message::ChooseFile, review) => {
                let folder = review.and_then(|review| lasting(review).parent().map(Into::into));
                self.dialog = Some(OpenDialog::new(&folder.unwrap_or_else(recordings), &recordings()).into());
            }
            (Message::Open(path, options), _) => self.open(path, options, Opening::default()),
            (Message::Opened(review), _) => {
                self.savers.extend(self.review.replace(review).map(|before| before.close()));
                self.screen = Screen::Review;
            }
            (Message::ReviewLive, _) => self.review_live(),
            (Message::ReviewScreen, _) => self.review_screen(),
            (Message::Review(message), Some(review)) => review.apply(message, &mut self.settings),
            (Message::BeginMark, Some(review)) => self.dialog = Some(MarkDialog::note(review.note_place()).into()),
            (Message::ChooseTime, Some(review)) => {
                self.dialog = Some(TimeDialog { text: String::new(), duration_s: review.duration_s() }.into());
            }
            (Message::ChooseReport, Some(review)) if !review.document().is_analysed() => {
                self.notify(Severity::Info, "The report needs the analysis, which is still running.");
            }
            (Message::ChooseReport, Some(review)) => {
                self.dialog = Some(
                    SaveDialog::new(Product::Report { letter: false }, &lasting(review).with_extension("pdf")).into(),
                );
            }
            (Message::ChoosePicture, Some(review)) => {
                self.dialog = Some(SaveDialog::new(Product::Picture, &lasting(review).with_extension("png")).into());
            }
            (Message::ChooseExport, Some(review)) => {
                let (path, span_s, filter) = (lasting(review), review.selection_s(), review.filter());
                let offer = move |opened| files::offer_export(Opened { path, ..opened }, span_s, filter);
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
            (Message::OfferViewer(path), _) => {
                self.notify(Severity::Info, format!("Saved {}", path.display()));
                self.notices.offer("Open to print", move || Message::View(path.clone()));
            }
            (Message::View(path), _) => files::view(&mut self.jobs, path),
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

    /// The file that is being written or has just been, or else what is on screen.
    fn review_live(&mut self) {
        let Some(live) = &self.live else { return };
        let has_just_recorded = live.has_just_recorded();
        let Some((path, options)) = live.file().filter(|_| live.is_recording() || has_just_recorded) else {
            return self.review_screen();
        };
        self.open(path, options, Opening::default());
        if has_just_recorded {
            self.notify(Severity::Info, "This is the recording that you have just stopped.");
            self.notices.offer("Review the signal since", || Message::ReviewScreen);
        }
    }

    /// The file that is being replayed, or else the minutes that the monitor holds.
    fn review_screen(&mut self) {
        let Some(live) = &self.live else { return };
        if let Some((path, options, at_s)) = live.replayed() {
            return self.open(path, options, Opening { at_s, ..Opening::default() });
        }
        let Some((header, frames)) = live.history() else {
            return self.notify(Severity::Info, "There is no signal to review. Choose a device, or open a file.");
        };
        match self.scratch.take().map_or_else(tempfile::tempdir, Ok) {
            Ok(folder) => {
                let name = format!("unrecorded-{}.h5", jiff::ZonedDateTime::now().strftime("%Y-%m-%d-%H%M%S"));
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
