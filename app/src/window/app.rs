//! The window's state, and the one place where messages change it.

use std::time::Instant;

use anyhow::Result;
use isoline_monitor::{RecordTo, Setup, Severity, Source, Status};
use isoline_render::Scene;

use super::canvas::Canvas;
use super::dialogs::{Dialog, MarkDialog, OpenDialog, RecordDialog, SourceDialog, source_options};
use super::jobs::Jobs;
use super::live::Live;
use super::message::Message;
use super::notices::Notices;
use super::ports::{Ports, device_id};
use super::settings::{Connection, Mode, SPEEDS_MM_S, Settings, SettingsFile};
use super::sound::Speaker;
use super::{files, keys, recovery, theme};

pub struct App {
    live: Live,
    settings: Settings,
    settings_file: SettingsFile,
    dialog: Option<Dialog>,
    notices: Notices,
    jobs: Jobs,
    ports: Ports,
    speaker: Option<Speaker>,
    full_screen: bool,
    /// The source has a set length, and the window closes with it.
    timed: bool,
    quitting: bool,
}

impl App {
    pub fn live(setup: Setup, mode: Option<Mode>, mut settings_file: SettingsFile) -> Self {
        let (mut settings, warning) = settings_file.load();
        settings.mode = mode.unwrap_or(settings.mode);
        let mut notices = Notices::default();
        warning.into_iter().for_each(|warning| notices.post(Severity::Warning, warning));
        Self {
            timed: setup.options.seconds.is_some(),
            live: Live::start(setup),
            settings,
            settings_file,
            dialog: None,
            notices,
            jobs: Jobs::default(),
            ports: Ports::scan(),
            speaker: None,
            full_screen: false,
            quitting: false,
        }
    }

    pub fn offering_recovery(mut self) -> Self {
        let folder = self.settings.recording_folder();
        self.jobs.start("", move |_| recovery::search(&folder));
        self
    }

    /// Takes in what has happened since the last call. Says whether the picture changed.
    pub fn tick(&mut self) -> bool {
        let news = self.live.tick(&self.settings);
        if news.beat && self.settings.beep && !self.timed_out() {
            self.beep();
        }
        let mut changed = news.changed || !news.messages.is_empty();
        for message in news.messages {
            self.notices.post(message.severity, message.text);
            if message.severity == Severity::Error {
                self.notices.offer("Record to another file…", || Message::ChooseRecordingFile);
            }
        }
        if let Some(answers) = self.jobs.tick() {
            answers.into_iter().for_each(|answer| self.apply(answer));
            changed = true;
        }
        changed |= self.offer_new_ports();
        changed |= self.notices.expire();
        changed |= self.dialog.as_mut().is_some_and(Dialog::tick);
        changed
    }

    /// Only while no board is in use. Says whether there was one.
    fn offer_new_ports(&mut self) -> bool {
        let is_free = self.dialog.is_none() && !self.live.is_recording() && !self.live.is_on_a_port();
        let Some(port) = self.ports.rescan().filter(|_| is_free).and_then(|mut new| new.pop()) else { return false };
        let typed = self.settings.connections.get(&device_id(&port.path));
        let options = typed.and_then(|typed| source_options(typed).ok()).unwrap_or_default();
        self.notify(Severity::Info, format!("{} was plugged in as {}.", port.description, port.path));
        self.notices.offer("Connect", move || Message::Connect(Source::Port(port.path.clone()), options.clone()));
        true
    }

    fn beep(&mut self) {
        match self.speaker.take().map_or_else(Speaker::open, Ok) {
            Ok(speaker) => self.speaker.insert(speaker).beep(),
            Err(error) => {
                self.settings.beep = false;
                self.notify(Severity::Warning, format!("No beep: {error}. Check the system's sound output."));
            }
        }
    }

    pub fn show(&mut self, ui: &mut egui::Ui, scene: &mut Scene, out: &mut Vec<Message>) {
        // Keys belong to whatever was open when they were pressed.
        if self.dialog.is_none() && !ui.ctx().text_edit_focused() && !ui.ctx().any_popup_open() {
            out.extend(ui.input(keys::pressed));
        }
        let dropped = ui.input(|input| input.raw.dropped_files.first().map(|file| file.path().to_owned()));
        out.extend(dropped.map(|path| Message::Open(path, Default::default())));
        scene.clear(theme::BACKGROUND);
        let mut canvas = Canvas::new(scene, ui.ctx(), self.settings.points_per_mm());
        let scope = self.live.show(ui, &mut canvas, &self.settings, out);
        self.jobs.show(ui.ctx(), scope, out);
        self.notices.show(ui.ctx(), scope, out);
        if let Some(dialog) = &mut self.dialog {
            dialog.show(ui.ctx(), &self.settings, out);
        }
    }

    pub fn apply(&mut self, message: Message) {
        match message {
            Message::ChooseSource | Message::Connect(..) if self.live.is_recording() => {
                self.notify(Severity::Info, "Stop the recording first.");
            }
            Message::Connect(source, options) => {
                self.dialog = None;
                self.timed = false;
                let mut setup = Setup::new(source);
                setup.options = options;
                setup.display = true;
                self.live.switch_to(setup);
            }
            Message::Live(message) => self.live.apply(message, &mut self.settings),
            Message::SetMode(mode) => self.settings.mode = mode,
            Message::SetSpeed(speed) => self.settings.speed_mm_s = speed,
            Message::StepSpeed(steps) => {
                let current = SPEEDS_MM_S.partition_point(|speed| *speed < self.settings.speed_mm_s);
                self.settings.speed_mm_s = SPEEDS_MM_S[current.saturating_add_signed(steps).min(SPEEDS_MM_S.len() - 1)];
            }
            Message::ToggleSpectrogram => self.settings.spectrogram ^= true,
            Message::ToggleTrends => self.settings.trends ^= true,
            Message::ToggleWaveMarks => self.settings.wave_marks ^= true,
            Message::ToggleBeep => self.settings.beep ^= true,
            Message::SetScreenScale(scale) => self.settings.screen_scale = scale,
            Message::ToggleFullScreen => self.full_screen ^= true,
            Message::ToggleRecording if self.live.is_recording() => self.live.stop_recording(),
            Message::ToggleRecording => self.record(self.time_stamped_file()),
            Message::Record(to) => {
                self.dialog = None;
                self.settings.recording_folder = to.path.parent().map(Into::into);
                self.record(to);
            }
            Message::BeginMark => self.dialog = self.live.mark_place().map(|place| MarkDialog::new(place).into()),
            Message::BeginCalibration => self.dialog = self.live.calibration(&self.settings).map(Into::into),
            Message::RememberConnection(device, typed) if typed == Connection::default() => {
                self.settings.connections.remove(&device);
            }
            Message::RememberConnection(device, typed) => drop(self.settings.connections.insert(device, typed)),
            Message::ChooseSource => self.dialog = Some(SourceDialog::new(self.live.source(), &self.settings).into()),
            Message::ChooseRecordingFile => {
                self.dialog = Some(RecordDialog::new(&self.time_stamped_file().path).into())
            }
            Message::ChooseFile => self.dialog = Some(OpenDialog::new(&self.settings.recording_folder()).into()),
            Message::Open(path, options) => {
                self.dialog = None;
                files::open(&mut self.jobs, path, options, |opened| Message::Opened(Box::new(opened)));
            }
            Message::Opened(opened) if opened.recording.has_waveform() => {
                let isoline_recording::OpenOptions { rate_hz, channels, content, time_unit, .. } = opened.options;
                let options = isoline_monitor::SourceOptions { rate_hz, channels, content, time_unit, ..Default::default() };
                self.apply(Message::Connect(Source::Recording(opened.path), options));
            }
            Message::Opened(opened) => self.apply(files::offer_export(*opened, None, Default::default())),
            Message::ChooseExport => match self.live.file() {
                Some((path, options)) => {
                    files::open(&mut self.jobs, path, options, |opened| files::offer_export(opened, None, Default::default()));
                }
                None => self.notify(Severity::Info, "There is nothing to export yet. Record, or open a file."),
            },
            Message::Export(order) => files::export(&mut self.jobs, order.0, order.1),
            Message::CancelJob(id) => self.jobs.cancel(id),
            Message::ShowDialog(dialog) => self.dialog = Some(dialog),
            Message::CloseDialog => self.dialog = None,
            Message::OfferRecovery(paths) => {
                self.notify(Severity::Warning, recovery::offer_text(&paths));
                self.notices.offer("Recover", move || Message::Recover(paths.clone()));
            }
            Message::Recover(paths) => {
                self.jobs.start("Recovering", move |_| paths.iter().flat_map(|path| recovery::recover(path)).collect());
            }
            Message::Notify(severity, text) => self.notify(severity, text),
            Message::DismissNotice(id) => self.notices.dismiss(id),
            Message::Back => {
                if !self.notices.dismiss_newest() && !self.live.close_panel() {
                    self.full_screen = false;
                }
            }
            Message::Quit => self.quitting = true,
        }
        if let Err(warning) = self.settings_file.save(&self.settings) {
            self.notify(Severity::Warning, warning);
        }
    }

    fn time_stamped_file(&self) -> RecordTo {
        let folder = self.settings.recording_folder();
        let stem = format!("{}-{}", self.live.file_prefix(), jiff::ZonedDateTime::now().strftime("%Y-%m-%d-%H%M%S"));
        let mut path = folder.join(format!("{stem}.h5"));
        for number in 2..100 {
            if path.exists() {
                path = folder.join(format!("{stem}-{number}.h5"));
            }
        }
        RecordTo { path, overwrite: false }
    }

    fn record(&mut self, to: RecordTo) {
        let folder = self.settings.recording_folder();
        if !self.live.can_record() {
            self.notify(Severity::Info, "There is no signal to record. Choose a device first.");
        } else if let Err(error) = std::fs::create_dir_all(&folder) {
            let text = format!("Cannot make {} ({error}). Choose another folder with Record as.", folder.display());
            self.notify(Severity::Error, text);
        } else {
            self.live.start_recording(to);
        }
    }

    pub fn notify(&mut self, severity: Severity, text: impl Into<String>) {
        self.notices.post(severity, text);
    }

    /// When the oldest bytes that are not yet on screen were read.
    pub fn take_oldest_unshown(&mut self) -> Option<Instant> {
        self.live.take_oldest_unshown()
    }

    pub fn title(&self) -> String {
        format!("{} – Isoline", self.live.title())
    }

    pub fn full_screen(&self) -> bool {
        self.full_screen
    }

    fn timed_out(&self) -> bool {
        self.timed && self.live.is_over()
    }

    pub fn is_done(&self) -> bool {
        self.quitting || self.timed_out() || crate::interrupt::flag().load(std::sync::atomic::Ordering::Relaxed)
    }

    pub fn has_failed(&self) -> bool {
        self.live.failure().is_some()
    }

    /// Stops the source and completes the file.
    pub fn finish(mut self) -> Result<Status> {
        if let Some(Dialog::Mark(unsaved)) = self.dialog.take() {
            self.apply(unsaved.message());
        }
        let status = self.live.finish();
        self.jobs.finish();
        status
    }
}
